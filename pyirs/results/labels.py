"""The words for metrics and swept names, in tables and figures."""

from pyirs.results.objective_names import RATE_UNIT, UNKNOWN, named
from pyirs.results.optimizer_trials import Metric, Trials, without_mbps
from pyirs.store.swept_values import Value, is_number, value_text
from pyirs.store.table import REPORTED

_METRICS = {
    "min_rate": "Minimum {rate} (bit/s/Hz)",
    "sum_rate": "Sum {rate} (bit/s/Hz)",
    "rates": "{rate} (bit/s/Hz)",
    "user_rates": "User {rate} (bit/s/Hz)",
    "mean_rate": "Mean user {rate} (bit/s/Hz)",
    "edge_rate": "5% point of user {rate} (bit/s/Hz)",
    "worst_rate": "Mean {rate}, worst 5% (bit/s/Hz)",
    "fairness": "Jain's fairness index",
    "power_w": "Transmit power used (W)",
    "upper_bound": "Upper bound on the minimum rate (bit/s/Hz)",
    "seconds": "Time per trial (s)",
    "feasible": "Share of feasible trials",
}
_NAMES = {  # an axis's label, and a value's in a legend
    "power_dbm": ("Transmit power (dBm)", "{} dBm"),
    "noise_dbm": ("Noise power (dBm)", "noise {} dBm"),
    "elements": ("Reflecting elements M", "M = {}"),
    "users": ("Users K", "K = {}"),
    "antennas": ("Antennas N", "N = {}"),
    "bits": ("Phase resolution (bits)", "{}-bit"),
    "rate": ("Required rate (bit/s/Hz)", "{} bit/s/Hz"),
    "nmse_db": ("Channel estimation NMSE (dB)", "NMSE {} dB"),
    "subcarriers": ("Subcarriers F", "F = {}"),
    "sic_residual": ("Share left after cancellation", "residual {}"),
}


def metric_label(metric: Metric, optimizers: list[Trials]) -> str:
    first = optimizers[0]
    if not isinstance(metric, str):
        return getattr(metric, "__name__", "metric").strip("<>")
    if watts := first._in_watts(metric):
        return metric_label(watts, optimizers).removesuffix(" (W)") + " (dBm)"
    if metric in first.metrics:
        return str(named(metric)) if named(metric).unit else metric
    name, mbps = without_mbps(metric)
    if name == "value":
        objectives = {trials._objective for trials in optimizers if (trials.value == trials.value).any()}
        label = str(objectives.pop() if len(objectives) == 1 else UNKNOWN)
    else:
        label = _capitalized(_METRICS[name].format(rate="throughput" if first._table.slots else "rate"))
    return label.replace(RATE_UNIT, "Mbit/s") if mbps else label


def optimizer_label(trials: Trials) -> str:
    return trials.name + " (reported)" * bool((trials._table.rate_sources(trials.name) == REPORTED).any())


def axis_label(name: str) -> str:
    return _NAMES[name][0] if name in _NAMES else str(named(name))


def tick_label(name: str, value: Value) -> str:
    return "continuous" if (name, value) == ("bits", None) else value_text(value)


def legend_label(name: str, value: Value) -> str:
    if name in _NAMES and is_number(value):
        return _NAMES[name][1].format(value_text(value))
    if (name, value) == ("bits", None) or (isinstance(value, str) and value):
        return tick_label(name, value)
    words, unit = named(name)
    return f"{words} = {value_text(value)} {unit}".rstrip()


def _capitalized(words: str) -> str:
    return words[:1].upper() + words[1:]
