"""Redraws the figures in docs/figures, each at the width that it has now. Names, if given, pick by their start.

A figure comes from the script in scenarios/ whose name starts its own, from ``pyirs demo``, or else from the Python
blocks above it on the page that shows it. Every campaign starts afresh, since a resumed one would keep old numbers.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
DEMO = DOCS.parent / "pyirs" / "cli" / "demo.py"
BLOCK = re.compile(r"^(?P<indent> *)(?P<fence>`{3,})python *\n(?P<code>.*?)^ *(?P=fence) *$", re.MULTILINE | re.DOTALL)
SAVE = """
import matplotlib.pyplot as plt
assert plt.get_fignums(), "the code above the figure draws nothing"
plt.gcf().savefig("{figure}.png", dpi=200, bbox_inches="tight")
"""


def page_script(markdown: str) -> str:
    """The page with all but its Python blanked, so that a traceback gives the page's own line numbers."""
    lines = [""] * (markdown.count("\n") + 1)
    for block in BLOCK.finditer(markdown):
        first = markdown.count("\n", 0, block.start("code"))
        for number, line in enumerate(block["code"].splitlines(), first):
            lines[number] = line.removeprefix(block["indent"])
    return "\n".join(lines)


def extras(code: str) -> list[str]:
    """The extras that a page's or a script's code needs."""
    signs = {"rays": r"RayTraced\(", "learning": r"pyirs\.learning|import (learning|torch|jax|gymnasium)"}
    return [extra for extra, sign in signs.items() if re.search(sign, code)]


def code_above(figure: str, page: Path) -> str:
    above, shown, _ = page.read_text(encoding="utf-8").partition(f"figures/{figure}.png")
    return page_script(above).rstrip() if shown else ""


def source(figure: str) -> Path | None:
    scripts = [DEMO, *(DOCS.parent / "scenarios").glob("*.py")]
    if named := [script for script in scripts if f"{figure}_".startswith(f"{script.stem}_")]:
        return max(named, key=lambda script: len(script.stem))
    return next((page for page in sorted(DOCS.glob("*.md")) if code_above(figure, page)), None)


def draw(figure: str, origin: Path, folder: Path) -> bool:
    """Draws the figure into a new folder. False if that fails."""
    folder.mkdir()
    if origin.suffix == ".py":
        arguments = ["-m", "pyirs", *(["demo"] if origin == DEMO else ["run", str(origin)]), "--out", str(folder)]
    else:
        arguments = [f"{origin.stem}_page.py"]
        (folder / arguments[0]).write_text(code_above(figure, origin) + SAVE.format(figure=figure), encoding="utf-8")
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment).returncode == 0


def replace(old: Path, new: Path) -> None:
    """Writes the new picture over the old, with the old one's width, and with a palette if that had one."""
    with Image.open(old) as before, Image.open(new) as after:
        size, palette = (before.width, round(after.height * before.width / after.width)), before.mode == "P"
        picture = after.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    (picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=99) if palette else picture).save(old, optimize=True)


def main(starts: tuple[str, ...]) -> None:
    figures = [file for file in sorted((DOCS / "figures").glob("*.png")) if file.stem.startswith(starts or "")]
    if not figures:
        raise SystemExit(f"no figure's name starts with {' or '.join(starts)}")
    drawn, failed = {}, []
    with tempfile.TemporaryDirectory() as temporary:
        for file in figures:
            origin = source(file.stem)
            folder = Path(temporary, origin.name if origin and origin.suffix == ".py" else file.stem)
            if origin and folder not in drawn:  # one script may draw several
                drawn[folder] = draw(file.stem, origin, folder)
            if drawn.get(folder) and (folder / file.name).exists():
                replace(file, folder / file.name)
                print(f"Redrew docs/figures/{file.name}", flush=True)
            else:
                failed.append(file.name)
    if failed:
        raise SystemExit(f"Not redrawn: {', '.join(failed)}")


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
