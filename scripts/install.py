"""Installs SleepReview from this folder, after checking what would make that fail.

    py scripts\\install.py       on Windows
    python3 scripts/install.py   elsewhere

Needs only the standard library, and starts on any Python 3.9 or later.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WINDOWS = sys.platform == "win32"

# The release of torch that the project is tested with, and the Pythons that it has wheels for.
TORCH = "torch==2.13.0"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# torch's deepest file, below Lib\site-packages, against Windows' default limit on a path.
LONGEST_ENVIRONMENT = 259 - len("\\Lib\\site-packages\\") - 167
_RUNTIME = ("vcruntime140.dll", "vcruntime140_1.dll", "msvcp140.dll")
_IS_64_BIT = "import sys; sys.exit(sys.maxsize < 2**32)"


class InstallError(Exception):
    """Says what is missing, and how to get it."""


def find_python() -> list[str]:
    """The command for a Python that torch runs on: this one, or another that is installed."""
    if sysconfig.get_python_version() in PYTHONS and sys.maxsize > 2**32:
        return [sys.executable]
    for version in reversed(PYTHONS):
        command = ["py", f"-{version}"] if WINDOWS else [f"python{version}"]
        if shutil.which(command[0]) and _succeeds([*command, "-c", _IS_64_BIT]):
            return command
    raise InstallError(
        f"SleepReview needs a 64-bit Python {PYTHONS[0]} to {PYTHONS[-1]}, since torch runs on no "
        "other. Install one from python.org, and run this again."
    )


def _succeeds(command: list[str]) -> bool:
    return subprocess.run(command, capture_output=True).returncode == 0


def short_enough(wanted: Path, fallback: Path) -> Path:
    """The first of the two folders in which torch's files fit into Windows' paths."""
    for folder in (wanted, fallback):
        if len(str(folder)) <= LONGEST_ENVIRONMENT:
            return folder
    raise InstallError(
        f"{wanted} is too deep for Windows: torch needs a folder of at most "
        f"{LONGEST_ENVIRONMENT} characters. Name one, as in --into C:\\SleepReview"
    )


def check_runtime(system_folder: Path) -> None:
    if missing := [name for name in _RUNTIME if not (system_folder / name).is_file()]:
        raise InstallError(
            f"torch needs Microsoft's Visual C++ runtime, and {missing[0]} is missing. Install "
            "https://aka.ms/vs/17/release/vc_redist.x64.exe, and run this again."
        )


def choose_environment(named: Path | None) -> Path:
    wanted = (named or ROOT / ".venv").absolute()
    if not WINDOWS:
        return wanted
    check_runtime(Path(os.environ["SYSTEMROOT"], "System32"))
    own = Path(os.environ["LOCALAPPDATA"], "SleepReview", "program")
    return short_enough(wanted, wanted if named else own)


def write_starter(program: Path) -> Path:
    """Write `sleepreview.cmd`, so that one line starts the program wherever it was put."""
    # cmd reads the file in the console's code page, which may lack letters of the user's name.
    if program.is_relative_to(ROOT):
        place = f"%~dp0{program.relative_to(ROOT)}"
    else:
        place = str(program).replace(os.environ["LOCALAPPDATA"], "%LOCALAPPDATA%")
    starter = ROOT / "sleepreview.cmd"
    starter.write_text(f'@"{place}" %*\n', encoding="oem", errors="replace")
    return starter


def install(named: Path | None, *, torch_only: bool) -> None:
    python, environment = find_python(), choose_environment(named)
    programs = environment / ("Scripts" if WINDOWS else "bin")
    pip = [str(programs / "python"), "-m", "pip", "install", "--quiet"]
    print(f"Installing into {environment}. This takes some minutes.", flush=True)
    subprocess.run([*python, "-m", "venv", str(environment)], check=True)
    subprocess.run([*pip, TORCH], check=True)
    if not torch_only:
        subprocess.run([*pip, f"{ROOT}[staging]"], check=True)
        program = programs / "sleepreview"
        print(f"Done. Start it with {write_starter(program) if WINDOWS else program}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Install SleepReview from this folder.")
    parser.add_argument("--into", type=Path, help="the folder for the program; default: .venv")
    parser.add_argument("--torch-only", action="store_true", help="stop once torch is installed")
    options = parser.parse_args()
    try:
        install(options.into, torch_only=options.torch_only)
    except InstallError as error:
        sys.exit(str(error))
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the lines above say why.")


if __name__ == "__main__":
    main()
