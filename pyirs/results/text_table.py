"""Results as text, and the words that label them."""

import numpy as np

from pyirs.results.optimizer_trials import Metric, Trials
from pyirs.store.sweep import Grid, Value

_METRICS = {
    "min_rate": "Minimum rate (bit/s/Hz)",
    "sum_rate": "Sum rate (bit/s/Hz)",
    "rates": "Rate (bit/s/Hz)",
    "fairness": "Jain's fairness index",
    "power_w": "Transmit power used (W)",
    "upper_bound": "Upper bound on the minimum rate (bit/s/Hz)",
    "seconds": "Time per trial (s)",
    "feasible": "Share of feasible trials",
}


def metric_label(metric: Metric) -> str:
    return _METRICS[metric] if isinstance(metric, str) else getattr(metric, "__name__", "metric").strip("<>")


def value_text(value: Value) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """On one line, and free of codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def text_table(grid: Grid, optimizers: list[Trials], metric: Metric) -> str:
    columns = [[name, *(value_text(point[name]) for point in grid)] for name in grid.axes]
    counted = set()
    for trials in optimizers:
        estimate = trials._estimate(metric)
        value, low, high = (np.reshape(x, (grid.size, -1)) for x in (estimate.value, estimate.low, estimate.high))
        left_out = {status: np.ravel(trials.count(status)) for status in ("failed", "infeasible", "pending")}
        cells = []
        for point in range(grid.size):
            figures = zip(value[point], low[point], high[point], strict=True)
            text = ", ".join(_figure(*figure, metric == "feasible") for figure in figures if not np.isnan(figure[0]))
            notes = ", ".join(f"{counts[point]} {status}" for status, counts in left_out.items() if counts[point])
            cells.append((text or "-") + f" ({notes})" * bool(notes))
        columns.append([trials.name, *cells])
        counted.add(trials.min_rate.shape[-1])
    each = "; ".join(f"{printable(trials.name)}: {trials.min_rate.shape[-1]}" for trials in optimizers)
    sizes = f"{counted.pop()} trials" if len(counted) == 1 else f"trials ({each})"
    return f"{metric_label(metric)}, with 95% intervals over {sizes}\n\n{markdown(columns)}"


def markdown(columns: list[list[str]]) -> str:
    columns = [[printable(cell).replace("|", "\\|") for cell in column] for column in columns]
    widths = [max(3, *map(len, column)) for column in columns]
    padded = [[cell.ljust(width) for cell in column] for column, width in zip(columns, widths, strict=True)]
    head, *body = zip(*padded, strict=True)
    return "\n".join("| " + " | ".join(row) + " |" for row in [head, ["-" * width for width in widths], *body])


def _figure(value: float, low: float, high: float, lopsided: bool) -> str:
    if lopsided:
        return f"{value:.3f} [{low:.3f}, {high:.3f}]"
    style = ".3f" if value == 0 or 0.05 <= abs(value) < 1e5 else ".2e"
    if style == ".3f" and 1e-5 <= high - value < 1e-3:
        style = ".5f"
    return f"{value:{style}}" + ("" if np.isnan(high) else f" ± {high - value:{style}}")
