"""Results as a table, in Markdown for a terminal, in HTML for a notebook and in LaTeX for a paper."""

from html import escape

import numpy as np

from pyirs.results.failures import MAX_CAUSES, causes, printable
from pyirs.results.labels import metric_label, optimizer_label
from pyirs.results.latex import latex
from pyirs.results.optimizer_trials import Metric, Trials, without_mbps
from pyirs.store.swept_values import value_text
from pyirs.store.table import CHECK_EFFORT, CHECKED_VALUE, SHORTFALL, Table

_HTML_ROWS = 60


def text_table(optimizers: list[Trials], metric: Metric, format: str, notes: list[str]) -> str:
    columns = _columns(optimizers, metric)
    title, notes = _title(optimizers, metric), notes + _notes(optimizers, metric)
    if format == "latex":
        return latex(title, columns, notes)
    listed = "".join(f"\n- {printable(line)}" for line in notes)
    return f"{printable(title)}\n\n{markdown(columns)}" + f"\n{listed}" * bool(listed)


def html_table(optimizers: list[Trials], metric: Metric, heading: str) -> str:
    head, *body = zip(*_columns(optimizers, metric), strict=True)

    def row(entries: tuple[str, ...], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_html(entry)}</{tag}>" for entry in entries) + "</tr>"

    notes = [f"... and {len(body) - _HTML_ROWS} more rows, which table() gives"] * (len(body) > _HTML_ROWS)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'  # a name's dollar signs are no formula
        f"<p><code>{_html(heading)}</code></p><p>{_html(_title(optimizers, metric))}</p>"
        f"<table><thead>{row(head, 'th')}</thead><tbody>{''.join(row(entries, 'td') for entries in body[:_HTML_ROWS])}"
        f"</tbody></table>{''.join(f'<p>{_html(note)}</p>' for note in notes + _notes(optimizers, metric))}</div>"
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
    return f"{metric_label(metric, optimizers)}, with 95% intervals over {sizes}"


def _columns(optimizers: list[Trials], metric: Metric) -> list[list[str]]:
    grid, name = optimizers[0]._table.grid, without_mbps(metric)[0]
    lopsided = name in ("feasible", "edge_rate") or bool(optimizers[0]._in_watts(metric))
    columns = [[name, *(value_text(point[name]) for point in grid)] for name in grid.axes]
    for trials in optimizers:
        estimate = trials._estimate(metric)
        value, low, high = (np.reshape(x, (grid.size, -1)) for x in (estimate.value, estimate.low, estimate.high))
        left_out = {status: np.ravel(trials.count(status)) for status in ("failed", "infeasible", "pending")}
        if name == "value" or name != metric or name in list(trials.metrics):
            left_out["without a value"] = np.ravel(trials._feasible().sum(-1)) - np.reshape(
                estimate.count, (grid.size, -1)
            ).max(1)
        checks = _checks_by_point(trials)
        entries = []
        for point in range(grid.size):
            figures = zip(value[point], low[point], high[point], strict=True)
            text = ", ".join(_figure(*figure, lopsided) for figure in figures if not np.isnan(figure[0]))
            counted = [f"{counts[point]} {status}" for status, counts in left_out.items() if counts[point]]
            notes = ", ".join(counted + checks[point])
            entries.append((text or "-") + f" ({notes})" * bool(notes))
        columns.append([optimizer_label(trials), *entries])
    return columns


def _checks_by_point(trials: Trials) -> list[list[str]]:
    """What more effort found."""
    table = trials._table
    if SHORTFALL not in table.arrays:
        return [[]] * table.grid.size
    rescued = (trials.status == "infeasible") & ~np.isnan(trials._field(CHECKED_VALUE))
    return [
        [f"{round(share, 4) + 0:.2%} short"] * (not np.isnan(share))
        + [f"{count} feasible with more effort"] * (count > 0)
        for share, count in zip(
            np.ravel(trials.shortfall().value).tolist(), np.ravel(rescued.sum(-1)).tolist(), strict=True
        )
    ]


def _notes(optimizers: list[Trials], metric: Metric) -> list[str]:
    table, notes = optimizers[0]._table, []
    if without_mbps(metric)[0] == "value" and len({trials._objective for trials in optimizers}) > 1:
        notes.append("The objectives differ. " + "; ".join(f"{each.name}: {each._objective}" for each in optimizers))
    efforts = {name: each[~np.isnan(each)] for name, each in table.arrays.get(CHECK_EFFORT, {}).items()}
    if factors := sorted({int(factor) for each in efforts.values() for factor in np.unique(each) if factor}):
        counts = max(np.max(trials.shortfall().count) for trials in optimizers)
        notes.append(
            f"Short: how far the objective falls behind {' or '.join(map(str, factors))} times the effort, "
            f"over up to {counts} trials at each point"
        )
    if unchecked := [repr(name) for name, each in efforts.items() if each.size and not each.any()]:
        notes.append(f"Not checked, since there is no effort to raise: {', '.join(unchecked)}")
    return notes + _causes(table)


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
