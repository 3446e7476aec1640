import sys
from pathlib import Path

import pytest

from scripts import install
from scripts.install import InstallError


def test_a_python_without_a_torch_wheel_gives_way_to_one_with(monkeypatch):
    monkeypatch.setattr(install.sysconfig, "get_python_version", lambda: "3.15")
    monkeypatch.setattr(install.shutil, "which", lambda name: name)
    monkeypatch.setattr(install, "_succeeds", lambda command: "3.12" in " ".join(command))
    assert install.find_python() == (["py", "-3.12"] if install.WINDOWS else ["python3.12"])
    monkeypatch.setattr(install, "_succeeds", lambda command: False)
    with pytest.raises(InstallError, match=r"3\.11 to 3\.14"):
        install.find_python()
    monkeypatch.setattr(install.sysconfig, "get_python_version", lambda: "3.13")
    assert install.find_python() == [sys.executable]


def test_a_deep_folder_gives_way_to_a_short_one():
    fits, deep, short = Path("x" * 73), Path("x" * 74), Path("short")
    assert install.short_enough(fits, short) == fits
    assert install.short_enough(deep, short) == short
    with pytest.raises(InstallError, match="--into"):
        install.short_enough(deep, deep)


def test_a_missing_runtime_is_named(tmp_path):
    for name in ("vcruntime140.dll", "vcruntime140_1.dll"):
        (tmp_path / name).touch()
    with pytest.raises(InstallError, match=r"msvcp140\.dll is missing"):
        install.check_runtime(tmp_path)
