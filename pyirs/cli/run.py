"""Run or resume a script's scenarios, and write HDF5, PNG and PDF files."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyirs
from pyirs.cli import common
from pyirs.cli.script import Script

if TYPE_CHECKING:
    from pyirs.campaign.script_options import Shell

_TABLE_LINES = 34


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a Python script that defines a Scenario")
    common.add_campaign_options(parser)


def run(arguments: argparse.Namespace) -> int:
    script = Script(arguments.file)
    with common.campaign_shell(arguments) as shell:
        with script.loaded() as names:
            found = _study(script.path.stem, names, shell)
        if not found and script.has_main_guard:
            with script.loaded(as_main=True) as names:
                found = _study(script.path.stem, names, shell)
        if not found:
            raise ValueError(f"{script.path} has nothing to run: define scenario = pyirs.Scenario(...) in it")
        return max((common.report_failures(results, path) for _, path, results in shell.done), default=0)


def _study(stem: str, names: dict[str, Any], shell: "Shell") -> bool:
    """Runs the scenarios that the script has not run itself, and draws. False if there is nothing to do."""
    scenarios = {name: value for name, value in names.items() if isinstance(value, pyirs.Scenario) and name[0] != "_"}
    plot = names.get("plot") if getattr(names.get("plot"), "__module__", None) == names["__name__"] else None
    try:
        if plot:
            _plot_arguments(plot, dict.fromkeys(scenarios))  # a mistake should show before the campaign, not after
    except TypeError:
        if scenarios:
            raise
        plot = None  # the script calls it itself
    named = {}
    for name, scenario in scenarios.items():
        earlier = [results for ran, _, results in shell.done if ran is scenario]
        path = shell.out / (f"{stem}.h5" if name == "scenario" else f"{stem}_{name}.h5")
        named[name] = earlier[-1] if earlier else pyirs.Campaign(scenario, path).run()
    latest = {path: results for _, path, results in shell.done}
    for path, results in latest.items():
        print(f"\n{_short_table(results)}\n\nWrote {path}")
    if plot:
        figures = _figures(stem, plot(**_plot_arguments(plot, named)))
    else:
        figures = {path.stem: _default_figure(results) for path, results in latest.items()}
    for name, figure in figures.items():
        for suffix in (".png", ".pdf"):
            common.redraw(figure, shell.out / (name + suffix))
    return bool(latest or plot)


def _short_table(results: "pyirs.Results") -> str:
    from pyirs.results.results import usual_metric

    lines = results.table(usual_metric(results)).splitlines()
    if len(lines) > _TABLE_LINES + 10:
        lines[_TABLE_LINES:] = [f"... and {len(lines) - _TABLE_LINES} more rows, which pyirs info prints"]
    return "\n".join(lines)


def _plot_arguments(plot: Callable[..., Any], results: dict[str, Any]) -> dict[str, Any]:
    """Each parameter gets the results of the scenario of its name. A lone one of another name gets all there are."""
    import inspect

    parameters = inspect.signature(plot).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return results
    given = {name: results[name] for name in parameters if name in results}
    unknown = [
        name for name, parameter in parameters.items() if name not in given and parameter.default is parameter.empty
    ]
    if not unknown:
        return given
    if len(unknown) == 1 and results and not given:
        return {unknown[0]: next(iter(results.values())) if len(results) == 1 else results}
    raise TypeError(f"plot takes {unknown}, but the scenarios are {list(results)}: name its parameters after them")


def _figures(stem: str, returned: Any) -> dict[str, Any]:
    from matplotlib import pyplot

    if returned is None and pyplot.get_fignums():
        returned = pyplot.gcf()
    named = (
        {f"{stem}_{key}": item for key, item in returned.items()} if isinstance(returned, dict) else {stem: returned}
    )
    figures = {name: getattr(item, "figure", item) for name, item in named.items()}
    for name, figure in figures.items():
        if not hasattr(figure, "savefig"):
            raise TypeError(f"plot returned a {type(figure).__name__}: return a Figure, an Axes or a dict of them")
        if Path(name).name != name:
            raise ValueError(f"plot named a figure {name!r}: give keys that can end a file's name")
    return figures


def _default_figure(results: "pyirs.Results") -> Any:
    """Against the name with the most values, and with later names fixed where the curves would be too many."""
    import math

    from pyirs.results.results import usual_metric

    x = max(results.sweep, key=lambda name: len(results.sweep[name]), default=None)
    others, fixed = {name: values for name, values in results.sweep.items() if name != x}, {}
    while others and len(results) * math.prod(map(len, others.values())) > 20:
        name, values = others.popitem()
        fixed[name] = values[0]
    ax = results.select(**fixed).plot(x, usual_metric(results))
    ax.set_title(", ".join(f"{name} = {value}" for name, value in fixed.items()), parse_math=False)
    return ax.figure
