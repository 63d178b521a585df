"""Draw a figure from a results file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from pyirs.cli import common

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyirs.results.results import Results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_selection(parser)
    add = parser.add_argument
    add("--x", metavar="NAME", help="the swept name along the x axis (default: the first)")
    add(
        "--metric",
        default=common.DEFAULT_METRIC,
        metavar="NAME",
        help=f"{common.METRIC_HELP}; with --cdf also user_rates (default: min_rate)",
    )
    kind = parser.add_mutually_exclusive_group().add_argument
    kind("--cdf", action="store_true", help="draw the distribution over the trials")
    kind("--outage", type=float, metavar="RATE", help="draw the outage probability at this rate, in the metric's unit")
    kind("--history", action="store_true", help="draw the objective against the iteration")
    add("--no-bands", action="store_true", help="leave out the 95%% intervals")
    common.add_style(parser)
    add("--out", type=Path, help="a .png, .pdf or .svg file, or a folder (default: FILE with .png)")
    add("--force", action="store_true", help="replace the output if it exists")


def run(arguments: argparse.Namespace) -> None:
    results = common.selected(arguments, extras=arguments.history)
    with common.figure_style(arguments.style):
        common.save_figure(_draw(results, arguments).figure, common.target(arguments, ".png"), arguments.force)


def _draw(results: "Results", arguments: argparse.Namespace) -> "Axes":
    from pyirs.results.results import usual_metric

    named = common.named_metric(arguments)
    bands, metric = not arguments.no_bands, named or common.least_rate(results)
    if arguments.history:
        return results.plot_history(bands=bands)
    if arguments.outage is not None:
        return results.plot_outage(arguments.x, rate=arguments.outage, metric=named or "min_rate", bands=bands)
    if not named and metric != usual_metric(results):
        print(f"This figure shows {metric}. For what the study aims at, give --metric {usual_metric(results)}.")
    return results.plot_cdf(metric, bands=bands) if arguments.cdf else results.plot(arguments.x, metric, bands=bands)
