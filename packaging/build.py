"""Builds the folder bundle, dist/SleepReview, from the environment that runs this script.

python packaging/build.py [--out DIR] [--licence-texts DIR]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from bundle_notices import GNU_TEXTS
from bundle_strip import strip_libraries

HERE = Path(__file__).resolve().parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=HERE.parent / "dist")
    parser.add_argument(
        "--licence-texts",
        type=Path,
        default=Path("/usr/share/common-licenses"),
        help=f"a folder with the files {' and '.join(GNU_TEXTS)}, which Qt's wheels leave out",
    )
    options = parser.parse_args()
    for name in GNU_TEXTS:
        if not (options.licence_texts / name).is_file():
            parser.error(f"{options.licence_texts} has no file {name}; see docs/packaging.md")
    if sys.platform == "linux" and not (shutil.which("strip") and shutil.which("readelf")):
        parser.error("strip and readelf are missing: install binutils")
    with tempfile.TemporaryDirectory() as work:
        places = ("--workpath", work, "--distpath", options.out)
        spec = (HERE / "sleepreview.spec", "--", options.licence_texts.resolve())
        command = [sys.executable, "-m", "PyInstaller", "--noconfirm", *places, *spec]
        offscreen = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
        if status := subprocess.run(command, env=offscreen).returncode:
            sys.exit(status)
    bundle = options.out / "SleepReview"
    if sys.platform == "linux":
        strip_libraries(bundle)
    size = sum(path.lstat().st_size for path in bundle.rglob("*"))
    print(f"{bundle}: {size / 2**20:,.0f} MiB")


if __name__ == "__main__":
    main()
