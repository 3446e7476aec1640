"""What goes into the bundle, and what stays out."""

import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]

# Installed as requirements, but never imported. readline is under the GPL.
_UNUSED_MODULES = ("psgscoring", "aiohttp", "tkinter", "readline", "PySide6.QtNetwork")
# See without_numba.py.
_REPLACED_PACKAGES = {"numba", "llvmlite"}
# YASA's "+demo" classifiers take age and sex, which staging does not give it.
_UNUSED_FILES = re.compile(
    r"torch/(test|include|share)/|torch/bin/(?!torch_shm_manager)|torch/lib/.*test"
    r"|yasa/classifiers/.*\+demo_|mpl-data/sample_data/"
    r"|/translations/|/plugins/(egl\w*|generic|networkinformation|tls)/"
    r"|q(eglfs|linuxfb|minimalegl|vkkhrdisplay|vnc|gtk3|pdf|tvirtualkeyboardplugin)\.\w+$"
)
_ONLY_LINKED = re.compile(r"^(/usr)?/lib\w*/[\w-]+/lib(?!python)[^/]+$|/PySide6/Qt/lib/")

Entry = tuple[str, str, str]
"""PyInstaller's: the name in the bundle, the source, and the kind."""


def required_packages() -> set[str]:
    """All that the bundle needs of what SleepReview with the extra `staging` requires."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    named = (*project["dependencies"], *project["optional-dependencies"]["staging"])
    waiting, found = [Requirement(text) for text in named], set()
    while waiting:
        wanted = waiting.pop()
        for extra in ("", *wanted.extras):
            if (key := (canonicalize_name(wanted.name), extra)) not in found:
                found.add(key)
                needs = map(Requirement, metadata.requires(wanted.name) or ())
                waiting += [n for n in needs if not n.marker or n.marker.evaluate({"extra": extra})]
    return {name for name, _ in found} - _REPLACED_PACKAGES


def excluded_modules() -> list[str]:
    """Libraries import whatever is installed; the bundle must not depend on what that is."""
    wanted = {*required_packages(), "sleepreview"}
    others = [
        module
        for module, packages in metadata.packages_distributions().items()
        if module.isidentifier()
        and module not in sys.stdlib_module_names
        and wanted.isdisjoint(map(canonicalize_name, packages))
    ]
    return [*others, *_UNUSED_MODULES]


def own_modules() -> list[str]:
    """Commands, networks and learners are found by name, which the analysis cannot follow."""
    files = (path.relative_to(ROOT) for path in (ROOT / "sleepreview").rglob("*.py"))
    return [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in files]


def without_unused(entries: list[Entry]) -> list[Entry]:
    """Also drops the libraries, and the links to them, that only the dropped files needed."""
    kept = [entry for entry in entries if not _UNUSED_FILES.search(Path(entry[0]).as_posix())]
    if sys.platform != "linux":
        return kept
    from PyInstaller.depend.bindepend import get_imports

    binaries = [(name, source) for name, source, kind in kept if kind in ("BINARY", "EXTENSION")]
    spare = {Path(name).name: source for name, source in binaries if _ONLY_LINKED.search(source)}
    for _, source in binaries:
        if not _ONLY_LINKED.search(source):
            # These are the indirect ones too.
            for needed, _path in get_imports(source):
                spare.pop(needed, None)
    return [entry for entry in kept if Path(entry[0]).name not in spare]
