"""Show what a results file holds, also while its campaign runs."""

import argparse
from typing import TYPE_CHECKING

from pyirs.cli import common

if TYPE_CHECKING:
    from pyirs.results.results import Results


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_selection(parser)
    add = parser.add_argument
    add(
        "--metric",
        default=common.DEFAULT_METRIC,
        metavar="NAME",
        help=f"{common.METRIC_HELP} (default: the study's aim, and min_rate)",
    )
    add("--latex", action="store_true", help="print only the table, in LaTeX")
    add("--failures", action="store_true", help="print each distinct traceback")
    add("--source", action="store_true", help="print only the scenario's source, as it was last run")


def run(arguments: argparse.Namespace) -> None:
    from pyirs.results.failures import printable
    from pyirs.results.results import usual_metric

    named = common.named_metric(arguments)
    results = common.selected(arguments)
    if arguments.source:
        lines = str(results.runs[-1].get("source", "") if results.runs else "").splitlines()
    elif arguments.latex:
        lines = results.table(named or usual_metric(results), format="latex").splitlines()
    else:
        state = "finished" if results.finished else "unfinished (running, or interrupted)"
        lines = [f"{arguments.file}: {state}, seed {results.seed}", *_overview(results), ""]
        metrics = dict.fromkeys([named] if named else [usual_metric(results), common.least_rate(results)])
        tables = "\n\n".join(results.table(metric) for metric in metrics)
        lines += [*tables.splitlines(), *_failures(results, arguments.failures)]
    print("\n".join("\t".join(map(printable, line.split("\t"))) for line in lines))


def _overview(results: "Results") -> list[str]:
    import numpy as np

    from pyirs.results.results import table_of
    from pyirs.results.text_table import markdown
    from pyirs.store.resume import differences
    from pyirs.store.swept_values import value_text
    from pyirs.store.table import STATUSES, STORABLE

    lines = [f"Sweep: {name} = {', '.join(map(value_text, values))}" for name, values in results.sweep.items()]
    lines += [f"Slots: {results.slots} in each drop"] * bool(results.slots)
    lines += [f"Own metrics: {', '.join(results.metrics)}"] * bool(results.metrics)
    kept = np.bitwise_or.reduce(
        [np.bitwise_or.reduce(a, axis=None) for a in table_of(results).arrays["stored"].values()]
    )
    if kept:
        lines.append(f"Stored: {', '.join(name for name, bit in STORABLE.items() if kept & bit)}")
    for run in results.runs:
        versions = ", ".join(f"{name} {version}" for name, version in dict(run.get("versions", {})).items())
        lines.append(f"Run: {run.get('started')} on {run.get('machine')}, with {versions}")
    columns = [["Optimizer", *results], ["Settings"]]
    for name in results:
        first, *others = dict.fromkeys(filter(None, table_of(results).settings[name])) or [""]
        columns[1].append((first and differences.summary(first)) + ", ..." * bool(others))
    for status in (*STATUSES[1:], STATUSES[0]):
        counts = [int(np.sum(results[name].count(status))) for name in results]
        if any(counts) or status == "failed":
            columns.append([status, *map(str, counts)])
    return [*lines, "", *markdown(columns).splitlines()]


def _failures(results: "Results", in_full: bool) -> list[str]:
    failures = results.failures
    if not failures:
        return []
    if not in_full:
        return ["", f"{len(failures)} trials failed (--failures shows the tracebacks)."]
    distinct = {failure.traceback: failure for failure in reversed(failures)}
    return [line for text, failure in distinct.items() for line in ["", repr(failure), *text.splitlines()]]
