"""Writes gallery.md from the scripts in scenarios/: each one's question, its figures and a link to it."""

import ast
from pathlib import Path

DOCS = Path(__file__).resolve().parent
SECTIONS = {  # by the first word of a script's name
    "The paper": ["paper"],
    "Access schemes": ["rivals"],
    "Surfaces": ["surfaces"],
    "Objectives": ["objectives"],
    "Networks": ["cells", "city", "clustered", "system"],
    "Several antennas and the uplink": ["antennas"],
    "Wide bands, pilots and coding": ["link", "wideband"],
    "Your own scenes and algorithms": ["extend"],
}
OTHERS = "More studies"
TOP = """# Gallery

<!-- Written by docs/gallery.py from the scripts' docstrings. -->

Each study is one short script. Run one with `pyirs run scenarios/NAME.py --out results`, and add `--trials 10` for a
quick look. To start a study of your own, copy the script that is nearest to it.
"""


def figures_of(script: Path, scripts: list[Path]) -> list[str]:
    """A figure belongs to the script with the longest name that starts its own."""

    def owner(figure: Path) -> Path | None:
        named = [each for each in scripts if f"{figure.stem}_".startswith(f"{each.stem}_")]
        return max(named, key=lambda each: len(each.stem), default=None)

    return [figure.name for figure in sorted((DOCS / "figures").glob("*.png")) if owner(figure) == script]


def entry(script: Path, scripts: list[Path]) -> str:
    question = (ast.get_docstring(ast.parse(script.read_text(encoding="utf-8"))) or "").partition("\n")[0]
    pictures = [f"![The figure of {script.name}](figures/{name})" for name in figures_of(script, scripts)]
    return "\n\n".join([f"{question} ([{script.name}](../scenarios/{script.name}))", *pictures])


def page() -> str:
    scripts = sorted((DOCS.parent / "scenarios").glob("*.py"))
    title_of = {word: title for title, words in SECTIONS.items() for word in words}
    parts = [TOP.rstrip()]
    for title in (*SECTIONS, OTHERS):
        if chosen := [script for script in scripts if title_of.get(script.stem.split("_")[0], OTHERS) == title]:
            parts += [f"## {title}", *(entry(script, scripts) for script in chosen)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    (DOCS / "gallery.md").write_text(page(), encoding="utf-8")
