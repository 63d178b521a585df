"""Each page's Python blocks run in order, as one script, in an empty folder."""

import os
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import pyirs

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?P<indent> *)(?P<fence>`{3,})python *\n(?P<code>.*?)^ *(?P=fence) *$", re.MULTILINE | re.DOTALL)


def script(markdown):
    """The page with all but its Python blanked, so that a traceback gives the page's own line numbers."""
    lines = [""] * (markdown.count("\n") + 1)
    for block in BLOCK.finditer(markdown):
        first = markdown.count("\n", 0, block.start("code"))
        for number, line in enumerate(block["code"].splitlines(), first):
            lines[number] = line.removeprefix(block["indent"])
    return "\n".join(lines)


def read(page):
    return page.read_text(encoding="utf-8")


def name(page):
    return page.relative_to(ROOT).as_posix()


def test_a_script_keeps_the_python_and_its_line_numbers():
    page = "# T\n```python\na = 1\n```\n```text\nno\n```\n- item\n  ```python\n  if a:\n      b = 2\n  ```\n"
    kept = {number: line for number, line in enumerate(script(page).splitlines(), 1) if line}
    assert kept == {3: "a = 1", 10: "if a:", 11: "    b = 2"}


@pytest.mark.parametrize("page", [page for page in PAGES if script(read(page)).strip()], ids=name)
def test_the_page_runs(page, tmp_path):
    file = tmp_path / f"{page.stem}_page.py"
    file.write_text(script(read(page)), encoding="utf-8")
    folder = tmp_path / "empty"
    folder.mkdir()
    run = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", file],
        cwd=folder,
        env={**os.environ, "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    assert run.returncode == 0, f"{name(page)} failed (the line numbers are the page's):\n{run.stderr[-4000:]}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_to_files_lead_somewhere(page):
    prose = re.sub(r"^ *```.*?^ *```|`[^`\n]*`|\$\$.*?\$\$|\$[^$\n]*\$", "", read(page), flags=re.MULTILINE | re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_has_every_public_name_once():
    modules = {"presets": pyirs.presets, "testing": pyirs.testing}
    public = [name for name in pyirs.__all__ if name not in modules]
    public += [f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__]
    listed = re.findall(r"^\.\. auto\w+:: pyirs\.([\w.]+)", read(ROOT / "docs" / "api.md"), re.MULTILINE)
    assert sorted(listed) == sorted(public)
    assert [name for name in public if not attrgetter(name)(pyirs).__doc__] == []


def test_the_contents_list_every_page_once():
    trees = re.findall(r"```\{toctree\}(.*?)```", read(ROOT / "docs" / "index.md"), re.DOTALL)
    listed = re.findall(r"^[\w-]+$", "".join(trees), re.MULTILINE)
    assert sorted([*listed, "index"]) == sorted(page.stem for page in (ROOT / "docs").glob("*.md"))
