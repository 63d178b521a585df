"""Runs the benchmarks, and exits with 1 if a target is missed."""

import argparse
import importlib
import sys

NAMES = ("optimizers", "rivals", "kernels", "growth", "certificates", "campaign")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)} (default: all)")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()!r}: choose from {', '.join(NAMES)}")
    missed = []
    for name in names:
        print(f"\n## {name}\n", flush=True)
        if not importlib.import_module(f"benchmarks.{name}").run():
            missed.append(name)
    print(f"\nTargets missed in: {', '.join(missed)}" if missed else "\nAll targets met.")
    sys.exit(bool(missed))
