"""The bundle's entry point: undoes what freezing changes, then runs the command line."""

import os
import sys

import platformdirs
import without_numba


def _prepare() -> None:
    # Started from an icon on Windows, a program has no streams.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    # The bundle may be read-only, and PyInstaller has matplotlib list the fonts at every start.
    cache = platformdirs.user_cache_path("SleepReview", appauthor=False)
    os.environ["MPLCONFIGDIR"] = str(cache / "matplotlib")
    sys.modules["numba"] = without_numba
    if sys.platform == "linux":
        # The viewer that opens a report must not load the bundle's libraries. Our own child
        # processes need them, and are told to set themselves up afresh.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
            os.environ["LD_LIBRARY_PATH"] = original
        os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"


if __name__ == "__main__":
    _prepare()
    from sleepreview.cli.app import main

    main()
