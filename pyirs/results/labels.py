"""The words for metrics and swept names, in tables and figures."""

from pyirs.results.optimizer_trials import Metric
from pyirs.store.swept_values import Value, is_number, value_text

_METRICS = {
    "min_rate": "Minimum {rate} (bit/s/Hz)",
    "sum_rate": "Sum {rate} (bit/s/Hz)",
    "value": "Value of the objective",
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
_UNITS = {"dbm": "dBm", "db": "dB", "m": "m", "hz": "Hz", "ghz": "GHz", "w": "W", "deg": "degrees", "s": "s"}
_NAMES = {  # an axis's label, and a value's in a legend
    "power_dbm": ("Transmit power (dBm)", "{} dBm"),
    "noise_dbm": ("Noise power (dBm)", "noise {} dBm"),
    "elements": ("Reflecting elements M", "M = {}"),
    "users": ("Users K", "K = {}"),
    "antennas": ("Antennas N", "N = {}"),
    "bits": ("Phase resolution (bits)", "{}-bit"),
    "rate": ("Required rate (bit/s/Hz)", "{} bit/s/Hz"),
    "nmse_db": ("Channel estimation NMSE (dB)", "NMSE {} dB"),
    "sic_residual": ("Share left after cancellation", "residual {}"),
}


def metric_label(metric: Metric, slots: int | None) -> str:
    if not isinstance(metric, str):
        return getattr(metric, "__name__", "metric").strip("<>")
    return _capitalized(_METRICS[metric].format(rate="throughput" if slots else "rate"))


def axis_label(name: str) -> str:
    words, unit = _split_unit(name)
    return _NAMES[name][0] if name in _NAMES else _capitalized(words) + f" ({unit})" * bool(unit)


def tick_label(name: str, value: Value) -> str:
    return "continuous" if (name, value) == ("bits", None) else value_text(value)


def legend_label(name: str, value: Value) -> str:
    if name in _NAMES and is_number(value):
        return _NAMES[name][1].format(value_text(value))
    if (name, value) == ("bits", None) or (isinstance(value, str) and value):
        return tick_label(name, value)
    words, unit = _split_unit(name)
    return f"{words} = {value_text(value)} {unit}".rstrip()


def _capitalized(words: str) -> str:
    return words[:1].upper() + words[1:]


def _split_unit(name: str) -> tuple[str, str]:
    stem, _, suffix = name.rpartition("_")
    return (stem.replace("_", " "), _UNITS[suffix]) if stem and suffix in _UNITS else (name.replace("_", " "), "")
