"""The wheel holds only the packages that setup.cfg lists. An editable install would hide a missing one."""

from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_is_listed():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    found = {".".join(file.parent.relative_to(ROOT).parts) for file in (ROOT / "eulerfsi").rglob("*.py")}
    assert set(setup["options"]["packages"].split()) == found | {"eulerfsi_kernels"}
