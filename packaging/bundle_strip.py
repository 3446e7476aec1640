"""Takes the symbol tables and debugging information out of a Linux bundle's libraries."""

import shutil
import subprocess
from pathlib import Path


def strip_libraries(bundle: Path) -> None:
    """A library stays as it is if stripping would move what is loaded of it.

    That happens to some that a wheel's builder has patched, and they then fail to load.
    """
    for library in sorted(bundle.rglob("*.so*")):
        if library.is_symlink() or not library.is_file() or not (before := _segments(library)):
            continue
        stripped = library.with_name(f"{library.name}.stripped")
        command = ["strip", "--strip-unneeded", "-o", str(stripped), str(library)]
        done = subprocess.run(command, capture_output=True)
        if done.returncode == 0 and not done.stderr and _segments(stripped) == before:
            shutil.copymode(library, stripped)
            stripped.replace(library)
        stripped.unlink(missing_ok=True)


def _segments(library: Path) -> list[str]:
    """Nothing for a file that is no library."""
    command = ["readelf", "--program-headers", "--wide", str(library)]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    return [line for line in lines if line.split()[:1] == ["LOAD"]]
