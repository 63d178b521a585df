"""Results as a table, in Markdown for a terminal and in HTML for a notebook."""

from html import escape

import numpy as np

from pyirs.results.failures import MAX_CAUSES, causes, printable
from pyirs.results.labels import metric_label
from pyirs.results.optimizer_trials import Metric, Trials
from pyirs.store.swept_values import value_text
from pyirs.store.table import Table

_HTML_ROWS = 60


def text_table(optimizers: list[Trials], metric: Metric) -> str:
    notes = "".join(f"\n- {line}" for line in _causes(optimizers[0]._table))
    return f"{_title(optimizers, metric)}\n\n{markdown(_columns(optimizers, metric))}" + f"\n{notes}" * bool(notes)


def html_table(optimizers: list[Trials], metric: Metric, heading: str) -> str:
    head, *body = zip(*_columns(optimizers, metric), strict=True)

    def row(entries: tuple[str, ...], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_html(entry)}</{tag}>" for entry in entries) + "</tr>"

    notes = [f"... and {len(body) - _HTML_ROWS} more rows, which table() gives"] * (len(body) > _HTML_ROWS)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'  # a name's dollar signs are no formula
        f"<p><code>{_html(heading)}</code></p><p>{_html(_title(optimizers, metric))}</p>"
        f"<table><thead>{row(head, 'th')}</thead><tbody>{''.join(row(entries, 'td') for entries in body[:_HTML_ROWS])}"
        f"</tbody></table>{''.join(f'<p>{_html(note)}</p>' for note in notes + _causes(optimizers[0]._table))}</div>"
    )


def markdown(columns: list[list[str]]) -> str:
    columns = [[printable(entry).replace("|", "\\|") for entry in column] for column in columns]
    widths = [max(3, *map(len, column)) for column in columns]
    padded = [[entry.ljust(width) for entry in column] for column, width in zip(columns, widths, strict=True)]
    head, *body = zip(*padded, strict=True)
    return "\n".join("| " + " | ".join(row) + " |" for row in [head, ["-" * width for width in widths], *body])


def _html(text: str) -> str:
    return escape(printable(text))


def _title(optimizers: list[Trials], metric: Metric) -> str:
    table = optimizers[0]._table
    counts, unit = set(table.trials.values()), f"drops of {table.slots} slots" if table.slots else "trials"
    each = "; ".join(f"{printable(name)}: {count}" for name, count in table.trials.items())
    sizes = f"{counts.pop()} {unit}" if len(counts) == 1 else f"{unit} ({each})"
    return f"{metric_label(metric, table.slots)}, with 95% intervals over {sizes}"


def _columns(optimizers: list[Trials], metric: Metric) -> list[list[str]]:
    grid, lopsided = optimizers[0]._table.grid, metric in ("feasible", "edge_rate")
    columns = [[name, *(value_text(point[name]) for point in grid)] for name in grid.axes]
    for trials in optimizers:
        estimate = trials._estimate(metric)
        value, low, high = (np.reshape(x, (grid.size, -1)) for x in (estimate.value, estimate.low, estimate.high))
        left_out = {status: np.ravel(trials.count(status)) for status in ("failed", "infeasible", "pending")}
        if metric == "value":
            left_out["without a value"] = np.ravel(trials._feasible().sum(-1) - estimate.count)
        entries = []
        for point in range(grid.size):
            figures = zip(value[point], low[point], high[point], strict=True)
            text = ", ".join(_figure(*figure, lopsided) for figure in figures if not np.isnan(figure[0]))
            notes = ", ".join(f"{counts[point]} {status}" for status, counts in left_out.items() if counts[point])
            entries.append((text or "-") + f" ({notes})" * bool(notes))
        columns.append([trials.name, *entries])
    return columns


def _causes(table: Table) -> list[str]:
    found = causes(table.errors)
    lines = [
        f"{len(cause.trials)} failed, first {cause.first(table.grid)}: {cause.text}" for cause in found[:MAX_CAUSES]
    ]
    return lines + [f"{len(found) - MAX_CAUSES} more causes are in results.failures"] * (len(found) > MAX_CAUSES)


def _figure(value: float, low: float, high: float, lopsided: bool) -> str:
    if lopsided:
        style = ".2e" if 0 < value < 0.005 else ".3f"
        ends = ", ".join("?" if np.isnan(end) else f"{end:{style}}" for end in (low, high))
        return f"{value:{style}} [{ends}]"
    style = ".3f" if value == 0 or 0.05 <= abs(value) < 1e5 else ".2e"
    if style == ".3f" and 1e-5 <= high - value < 1e-3:
        style = ".5f"
    return f"{value:{style}}" + ("" if np.isnan(high) else f" ± {high - value:{style}}")
