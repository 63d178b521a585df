"""Runs the benchmarks, and exits with 1 if a target is missed."""

import argparse
import contextlib
import importlib
import io
import re
import sys
import time
from pathlib import Path

HERE = Path(__file__).parent
# A benchmark is a module whose run() prints Markdown, and returns whether its targets are met.
NAMES = sorted(file.stem for file in HERE.glob("*.py") if re.search(rb"^def run\(", file.read_bytes(), re.MULTILINE))


class Echo(io.StringIO):
    def write(self, text: str) -> int:
        print(text, end="", file=sys.__stdout__, flush=True)
        return super().write(text)


def write_to_docs(name: str, output: str, docs: Path = HERE.parent / "docs") -> None:
    """Replaces what stands between the benchmark's marks, on whichever page has them."""
    place = re.compile(rf"(?<=<!-- benchmark {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    for page in [*docs.glob("*.md"), *docs.parent.glob("README.md")]:
        text, found = place.subn(lambda _: f"\n{output.strip()}\n\n", page.read_text(encoding="utf-8"), count=1)
        if found:
            page.write_text(text, encoding="utf-8")
            print(f"Wrote {page.relative_to(docs.parent)}")
            return
    print(f"No page has the mark <!-- benchmark {name} -->")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)} (default: all)")
    parser.add_argument("--write", action="store_true", help="also put the figures into the docs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()!r}: choose from {', '.join(NAMES)}")
    missed = []
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        start = time.perf_counter()
        with contextlib.redirect_stdout(Echo()) as output:
            met = importlib.import_module(f"benchmarks.{name}").run()
            if not met:
                print("\n**A target above was missed.**")
                missed.append(name)
        print(f"\n({name} took {time.perf_counter() - start:.0f} s)")
        if arguments.write:
            write_to_docs(name, output.getvalue())
    print(f"\nTargets missed in: {', '.join(missed)}" if missed else "\nAll targets met.")
    sys.exit(bool(missed))
