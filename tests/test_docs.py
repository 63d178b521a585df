"""Each page's Python blocks run in order, as one script, in an empty folder."""

import ast
import inspect
import os
import re
import runpy
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest
from PIL import Image

import pyirs

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
REDRAW = runpy.run_path(str(ROOT / "docs" / "redraw.py"))
script = REDRAW["page_script"]


def read(page):
    return page.read_text(encoding="utf-8")


def name(page):
    return page.relative_to(ROOT).as_posix()


def test_a_script_keeps_the_python_and_its_line_numbers():
    page = "# T\n```python\na = 1\n```\n```text\nno\n```\n- item\n  ```python\n  if a:\n      b = 2\n  ```\n"
    kept = {number: line for number, line in enumerate(script(page).splitlines(), 1) if line}
    assert kept == {3: "a = 1", 10: "if a:", 11: "    b = 2"}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name(page), marks=[getattr(pytest.mark, extra) for extra in REDRAW["extras"](code)])
        for page in PAGES
        if (code := script(read(page)).strip())
    ],
)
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


def misleading_calls(text):
    """Calls in the prose that a public name would not take: a keyword that is shown as positional, or unknown."""
    found = []
    for call, owner, arguments in re.findall(
        r"`((?:pyirs\.)?((?:presets\.)?\w+)\(((?:[^`\n()]|\([^`\n()]*\))+)\))[`.]", text
    ):
        if owner.split(".")[0] not in pyirs.__all__ or not callable(attrgetter(owner)(pyirs)):
            continue
        before, _, after = re.sub(r"=(?=[,)]|$)", "=0", arguments).partition("*, ")
        try:
            shown = [ast.parse(f"f({part})", mode="eval").body for part in (before, after)]
            positional = [each for each in shown[0].args if ast.unparse(each) != "..."]
            keywords = [each.arg for part in shown for each in part.keywords] + list(map(ast.unparse, shown[1].args))
        except (SyntaxError, AttributeError):  # a formula, or several calls
            continue
        try:
            inspect.signature(attrgetter(owner)(pyirs)).bind_partial(
                *positional, **dict.fromkeys(filter(None, keywords))
            )
        except TypeError:
            found.append(call)
    return found


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_signatures_show_which_arguments_are_keywords(page):
    assert misleading_calls(read(page)) == []


def test_a_misleading_signature_is_found():
    good = "`Clusters(centers, *, spread)`, `Clusters(centers, spread=)`, `Network(..., noise_dbm=-90)`, `max(a, b)`"
    bad = ["Clusters(centers, spread)", "Wall(a, b, hight=2)", "presets.paper(*, user)"]
    assert misleading_calls(good + "".join(f", `{call}`" for call in bad)) == bad


def test_every_figure_is_shown_and_can_be_redrawn():
    shown = set(re.findall(r"figures/([\w-]+)\.png", "".join(map(read, PAGES))))
    figures = {figure.stem for figure in (ROOT / "docs" / "figures").glob("*.png")}
    assert figures == shown
    assert [figure for figure in figures if REDRAW["source"](figure) is None] == []


def test_the_gallery_shows_every_scenario_as_it_is():
    page = read(ROOT / "docs" / "gallery.md")
    assert page == runpy.run_path(str(ROOT / "docs" / "gallery.py"))["page"](), "run 'python docs/gallery.py'"
    shown = re.findall(r"^\S.* \(\[(\w+\.py)\].*\n\n!\[", page, re.MULTILINE)  # a question, then a figure
    assert sorted(shown) == sorted(script.name for script in (ROOT / "scenarios").glob("*.py"))


def test_a_redrawn_figure_keeps_its_width(tmp_path):
    Image.new("RGB", (400, 200), "red").save(tmp_path / "new.png")
    Image.new("P", (100, 70)).save(tmp_path / "old.png")
    REDRAW["replace"](tmp_path / "old.png", tmp_path / "new.png")
    with Image.open(tmp_path / "old.png") as redrawn:
        assert (redrawn.size, redrawn.mode) == ((100, 50), "P")
        assert redrawn.convert("RGB").getpixel((50, 25)) == (255, 0, 0)


def test_a_benchmark_replaces_its_own_figures_alone(tmp_path):
    write = runpy.run_path(str(ROOT / "benchmarks" / "__main__.py"))["write_to_docs"]
    form = "<!-- benchmark a -->\n{}<!-- end -->\nProse\n<!-- benchmark b -->\n<!-- end -->\n"
    (tmp_path / "page.md").write_text(form.format(""))
    for figures in ("old", "new"):
        write("a", figures, tmp_path)
        assert read(tmp_path / "page.md") == form.format(f"\n{figures}\n\n")


def test_each_benchmark_has_one_place_for_its_figures():
    names = runpy.run_path(str(ROOT / "benchmarks" / "__main__.py"))["NAMES"]
    marks = re.findall(r"<!-- benchmark (\w+) -->", "".join(map(read, PAGES)))
    assert sorted([*marks, "release"]) == names  # that one is only a guard


def test_each_benchmark_that_needs_no_extra_can_be_imported():
    names = set(runpy.run_path(str(ROOT / "benchmarks" / "__main__.py"))["NAMES"]) - {"clustered", "learning"}
    code = "; ".join(f"import benchmarks.{name}" for name in names)
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_the_reference_has_every_public_name_once():
    modules = {name: each for name in pyirs.__all__ if inspect.ismodule(each := getattr(pyirs, name))}
    public = [name for name in pyirs.__all__ if name not in modules]
    public += [f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__]
    listed = re.findall(r"^\.\. auto\w+:: pyirs\.([\w.]+)", read(ROOT / "docs" / "api.md"), re.MULTILINE)
    assert sorted(listed) == sorted(public)
    public.remove("learning.Environment")  # loading it needs the extra
    assert [name for name in public if not attrgetter(name)(pyirs).__doc__] == []


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+)\.md", read(ROOT / "README.md")))
    assert {page.stem for page in (ROOT / "docs").glob("*.md")} - linked == {"index"}


def test_the_contents_list_every_page_once():
    trees = re.findall(r"```\{toctree\}(.*?)```", read(ROOT / "docs" / "index.md"), re.DOTALL)
    listed = re.findall(r"^[\w-]+$", "".join(trees), re.MULTILINE)
    assert sorted([*listed, "index"]) == sorted(page.stem for page in (ROOT / "docs").glob("*.md"))
