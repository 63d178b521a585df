"""A results file says which release made it, so each release has a version of its own."""

import re
import tomllib
from pathlib import Path

import pyirs

from .record import RELEASES

ROOT = Path(__file__).parents[2]


def test_the_version_is_the_next_after_the_last_release():
    major, minor, patch = map(int, [*RELEASES.values()][-1].version.split("."))
    assert pyirs.__version__ in (f"{major}.{minor}.{patch + 1}", f"{major}.{minor + 1}.0", f"{major + 1}.0.0")


def test_each_place_gives_the_same_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE)
    assert project["version"] == cited[1] == pyirs.__version__
