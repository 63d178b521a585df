"""Write a results file's trials as CSV or as a MATLAB file."""

import argparse
from pathlib import Path

from pyirs.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_selection(parser)
    add = parser.add_argument
    add("output", nargs="?", type=Path, metavar="OUTPUT", help="the same as --out")
    add("--out", type=Path, help="a .csv or .mat file, or a folder (default: FILE with .csv)")
    add("--force", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> None:
    if arguments.out and arguments.output:
        raise ValueError(f"both {arguments.output} and --out {arguments.out} are given: give one")
    arguments.out = arguments.out or arguments.output
    target = common.target(arguments, ".csv")
    common.selected(arguments, extras=target.suffix.lower() == ".mat").export(target, overwrite=arguments.force)
    print(f"Wrote {target}")
