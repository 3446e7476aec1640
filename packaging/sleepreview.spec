# PyInstaller's recipe for the folder bundle. Run it through build.py.

import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

HERE = Path(SPECPATH)
sys.path[:0] = [str(HERE), str(HERE.parent)]

from bundle_contents import ROOT, excluded_modules, own_modules, required_packages, without_unused
from bundle_icons import render_icon, windows_version
from bundle_notices import notices
from sleepreview.about import VERSION
from sleepreview.detection import default_weights
from sleepreview.detection.model import default_model

WINDOWS, MACOS = sys.platform == "win32", sys.platform == "darwin"
SVG = ROOT / "resources" / "icons" / "sleepreview.svg"
NOTICES = Path(workpath) / "THIRD-PARTY-NOTICES.txt"

model = default_model()
model.verified_weights()
icon = render_icon(SVG, Path(workpath))

analysis = Analysis(
    [str(HERE / "launcher.py")],
    pathex=[str(ROOT), str(HERE)],
    datas=[
        (str(ROOT / "resources"), "sleepreview/_bundled/resources"),
        (str(ROOT / "models"), "sleepreview/_bundled/models"),
        (str(model.weights_file), str(Path(default_weights.FILE).parent)),
        *collect_data_files("yasa"),
        *collect_data_files("lspopt"),
        # MNE finds its own modules through its .pyi files.
        *collect_data_files("mne", excludes=["data/fsaverage", "data/helmets", "icons", "report"]),
        # The weights are located, and doctor reads versions, through the packages' metadata.
        *(entry for name in required_packages() for entry in copy_metadata(name)),
    ],
    hiddenimports=[
        *own_modules(),
        *collect_submodules("mne", lambda name: ".tests" not in name),
        # The staging classifiers are pickles of its classes.
        "lightgbm.sklearn",
        "PySide6.QtSvg",
    ],
    excludes=excluded_modules(),
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
)
files = without_unused([*analysis.binaries, *analysis.datas])
collected = [
    source
    for name, source, _ in (*analysis.pure, *files)
    if source and ".dist-info" not in name
]
NOTICES.write_text(notices(collected, Path(sys.argv[1])), "utf-8")

archive = PYZ(analysis.pure)


def program(name, console):
    return EXE(
        archive,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=console,
        upx=False,
        icon=str(icon.with_suffix(".ico")) if WINDOWS else None,
        version=windows_version() if WINDOWS else None,
    )


# On Windows a program either has a console or has none, so the icon starts one of its own.
programs = [program("sleepreview", console=not MACOS)]
if WINDOWS:
    programs.append(program("sleepreview-window", console=False))
folder = COLLECT(*programs, files, name="SleepReview", upx=False)

beside = [NOTICES, ROOT / "LICENSE"]
if MACOS:
    BUNDLE(
        folder,
        [(path.name, str(path), "DATA") for path in beside],
        name="SleepReview.app",
        icon=str(icon.with_suffix(".icns")),
        bundle_identifier="SleepReview",
        version=VERSION,
        info_plist={"NSHighResolutionCapable": True},
    )
elif not WINDOWS:
    beside += [SVG, *(HERE / "linux").iterdir()]
for path in beside:
    shutil.copy(path, folder.name)
Path(folder.name, "VERSION").write_text(f"{VERSION}\n", "utf-8")
