"""Write a results file's trials as CSV or as a MATLAB file, or its table as LaTeX."""

import argparse
from pathlib import Path

from pyirs.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_selection(parser)
    add = parser.add_argument
    add("output", nargs="?", type=Path, metavar="OUTPUT", help="the same as --out")
    add("--out", type=Path, help="a .csv, .mat or .tex file, or a folder (default: FILE with .csv)")
    add("--metric", metavar="NAME", help="what a .tex table shows, as for info (default: the study's aim)")
    add("--force", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> None:
    from pyirs.results.export import new_file
    from pyirs.results.results import usual_metric

    if arguments.out and arguments.output:
        raise ValueError(f"both {arguments.output} and --out {arguments.out} are given: give one")
    arguments.out = arguments.out or arguments.output
    target = common.target(arguments, ".csv")
    results = common.selected(arguments, extras=target.suffix.lower() == ".mat")
    if target.suffix.lower() == ".tex":
        with new_file(target, arguments.force) as temporary:
            table = results.table(arguments.metric or usual_metric(results), format="latex")
            temporary.write_text(table + "\n", encoding="utf-8")
    elif arguments.metric:
        raise ValueError(f"--metric is for a .tex table, and {target.name} gets every trial: leave it out")
    else:
        results.export(target, overwrite=arguments.force)
    print(f"Wrote {target}")
