"""Draw a figure from a results file."""

import argparse
from pathlib import Path

from pyirs.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_selection(parser)
    add = parser.add_argument
    add("--x", metavar="NAME", help="the swept name along the x axis (default: the first)")
    add("--metric", choices=(*common.METRICS, "user_rates"), default="min_rate", help="default: min_rate")
    kind = parser.add_mutually_exclusive_group().add_argument
    kind("--cdf", action="store_true", help="draw the distribution over the trials")
    kind("--outage", type=float, metavar="RATE", help="draw the outage probability at this rate, in bit/s/Hz")
    kind("--history", action="store_true", help="draw the objective against the iteration")
    add("--out", type=Path, help="a .png, .pdf or .svg file, or a folder (default: FILE with .png)")
    add("--force", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> None:
    import matplotlib

    from pyirs.results.results import usual_metric

    matplotlib.use("Agg")
    results = common.selected(arguments, extras=arguments.history)
    if arguments.cdf:
        ax = results.plot_cdf(arguments.metric)
    elif arguments.history:
        ax = results.plot_history()
    elif arguments.outage is not None:
        ax = results.plot_outage(arguments.x, rate=arguments.outage, metric=arguments.metric)
    else:
        ax = results.plot(arguments.x, arguments.metric)
        if arguments.metric == "min_rate" != usual_metric(results):
            print(f"This figure shows min_rate. For what the study aims at, give --metric {usual_metric(results)}.")
    common.save_figure(ax.figure, common.target(arguments, ".png"), arguments.force)
