"""One optimizer's trials, and their statistics."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._mistakes import KnownSettings
from pyirs.results import objective_names, statistics, user_statistics
from pyirs.results.statistics import Estimate
from pyirs.store.fields.packing import LAYOUT, NUMBERS, unpacked_arrays
from pyirs.store.fields.variants import with_plain_names
from pyirs.store.table import (
    CHECKED_VALUE,
    CONVERGED,
    INFEASIBLE,
    MARKS,
    MAX_ITERATIONS,
    RATE_SOURCES,
    SHORTFALL,
    STATUSES,
    USEFUL_HZ,
    Array,
    Table,
    is_padding,
    metric_field,
    trimmed,
)

METRICS = ("min_rate", "sum_rate", "value", "rates", "fairness", "power_w", "upper_bound", "seconds")
_RATES = ("min_rate", "sum_rate", "value", "rates", "upper_bound")
MBPS_METRICS = tuple(f"{name}_mbps" for name in (*_RATES, *user_statistics.TERMS, "user_rates"))
BUILT_IN_METRICS = (*METRICS, *user_statistics.TERMS, *MBPS_METRICS, "user_rates", "feasible")
Metric: TypeAlias = "str | Callable[[Trials], ArrayLike]"
WORST_PERCENT = 5
_NO_BANDWIDTH = "Mbit/s need a bandwidth: give the network or the realizations a bandwidth_hz"
_RATE_SLACK = 1e-6  # a design that was built to give exactly the rate asked for is not in outage


class Trials(KnownSettings):
    """What ``results[name]`` gives. Its arrays are read-only, with the sweep's axes first and then the trials.

    A *metric* is ``"min_rate"``, ``"sum_rate"``, ``"value"``, ``"rates"`` (one figure per user), ``"fairness"``,
    ``"power_w"``, ``"upper_bound"``, ``"seconds"``, the name of one of the scenario's ``metrics``, or a function that
    takes this object and returns one number per trial. Where there is a bandwidth, a rate's name may end in ``_mbps``,
    as in ``"sum_rate_mbps"``. Means and percentiles leave out pending, failed and infeasible trials.

    Attributes:
        name: The optimizer's name.
        min_rate: The least user's rate in bit/s/Hz. Like all rates, NaN for a failed or pending trial.
        sum_rate: The sum over the users.
        value: The objective's value, in its own unit. With ``slots``, its mean over them.
        rates: (..., trials, K) by user, padded with NaN where K varies. With ``slots``, each user's throughput.
        num_users: Each trial's K; 0 where nothing was drawn.
        power_w: The transmit power that the design spends, in watts.
        upper_bound: The optimizer's bound on ``min_rate``, or NaN.
        seconds: The time that ``solve`` took.
        metrics: The arrays of the scenario's ``metrics``, by name. NaN where a trial lacks one.
    """

    name: str
    min_rate: Array
    sum_rate: Array
    value: Array
    rates: Array
    num_users: Array
    power_w: Array
    upper_bound: Array
    seconds: Array
    metrics: dict[str, Array]

    def __init__(self, table: Table, name: str) -> None:
        self.name, self._table = name, table
        self.min_rate, self.sum_rate, self.num_users = map(self._field, ("min_rate", "sum_rate", "num_users"))
        self.power_w, self.upper_bound, self.seconds = map(self._field, ("power_w", "upper_bound", "seconds"))
        self.rates = self._field("rates")[..., : max(self.num_users.max(), 1)]
        self.value, self._codes = self._field("value"), self._field("status")
        self.metrics = {metric: self._field(metric_field(metric)) for metric in table.metrics}

    @cached_property
    def status(self) -> Array:
        """``"converged"``, ``"max_iterations"``, ``"infeasible"``, ``"failed"`` or ``"pending"``."""
        return read_only(np.array(STATUSES)[self._codes])

    @cached_property
    def rate_source(self) -> Array:
        """``"scored"`` for Shannon's rates of the design, ``"adjusted"`` for those that are left after pilots or link
        adaptation, and ``"reported"`` for :class:`ReportedRates`."""
        return read_only(np.array(RATE_SOURCES)[self._table.rate_sources(self.name)].reshape(self._codes.shape))

    @property
    def rates_mbps(self) -> Array:
        """``rates × bandwidth_hz / (1 + cyclic_prefix)`` in Mbit/s. NaN for a trial without a bandwidth."""
        if not self._has_bandwidth.any():
            raise AttributeError(_NO_BANDWIDTH)
        return self._in_mbps.rates

    @cached_property
    def fairness(self) -> Array:
        """Jain's index ``(Σ R_k)² / (K Σ R_k²)``, from 1/K to 1. It is 1 where all rates are 0."""
        squares = (self.num_users - self._uncounted().sum(-1)) * np.nansum(self.rates**2, axis=-1)
        equal = np.where(np.isnan(self.sum_rate), np.nan, 1.0)
        return read_only(np.divide(self.sum_rate**2, squares, out=equal, where=squares > 0))

    @cached_property
    def history(self) -> Array:
        """(..., trials, iterations): the objective, then NaN. Needs ``Scenario(store="histories")``."""
        return trimmed("history", self._field(stored_fields(self._table, "history")[0]), self.min_rate.ndim)

    @cached_property
    def designs(self) -> dict[str, Array]:
        """The solutions' ``design_fields``, padded with NaN (``order`` with -1). Needs ``store="designs"``.

        ``configuration``, ``clusters`` and ``slot_configurations`` are arrays of objects, with None for a trial
        whose other fields tell them.
        """
        fields = {name.removeprefix("designs/"): self._field(name) for name in stored_fields(self._table, "designs/")}
        return without_padding(fields, self.min_rate.ndim, always=("phases",))

    def count(self, status: str) -> Any:
        """The number of trials with this status, at each point."""
        _checks.one_of("status", status, STATUSES)
        return (self._codes == STATUSES.index(status)).sum(-1)

    def mean(self, metric: Metric = "min_rate") -> Estimate:
        """The mean at each point, with Student's interval."""
        return statistics.mean(self._samples(metric))

    def percentile(self, percent: float, metric: Metric = "min_rate") -> Estimate:
        """The percentile, 0 to 100, at each point. Its interval assumes no distribution."""
        level = _checks.within("percent", percent, 0, 100) / 100
        return statistics.quantile(self._samples(metric), level, interpolate=True)

    def feasible_share(self) -> Estimate:
        """The share of the solved trials that met the objective's demand, with an exact binomial interval."""
        feasible = self._feasible().sum(-1)
        return statistics.share(feasible, feasible + self.count("infeasible"))

    def outage(self, rate: float, metric: Metric = "min_rate") -> Estimate:
        """``P(metric < rate)``, with an exact binomial interval. An infeasible trial counts as the rate 0."""
        threshold = _checks.positive("rate", rate) * (1 - _RATE_SLACK)
        samples = self._samples(metric, infeasible=0.0)
        return statistics.share((samples < threshold).sum(-1), (~np.isnan(samples)).sum(-1))

    def outage_rate(self, epsilon: float, metric: Metric = "min_rate") -> Estimate:
        """The largest rate whose :meth:`outage` is at most ``epsilon``, in bit/s/Hz."""
        level = _checks.within("epsilon", epsilon, 0, 1)
        return statistics.quantile(self._samples(metric, infeasible=0.0), level, interpolate=False)

    def shortfall(self) -> Estimate:
        """How far the mean ``value`` falls short of that with more effort, as a share of the latter: 0.01 is 1%.

        It rests on the trials that ``Scenario(check_share=)`` solved twice and that were feasible both times, paired.
        """
        if SHORTFALL not in self._table.arrays:
            raise ValueError("no trial was checked: run the campaign with Scenario(check_share=0.1)")
        gaps, checked = self._field(SHORTFALL), self._field(CHECKED_VALUE)
        size = checked * np.sign(statistics.mean(checked + 0 * gaps).value)[..., None]  # a value may be negative
        return statistics.paired_gain(size + gaps, size, relative=True)

    def mean_rate(self, *, mbps: bool = False) -> Estimate:
        """The mean rate of all users of all trials, at each point, in bit/s/Hz or with ``mbps`` in Mbit/s.

        Here, and in :meth:`edge_rate` and :meth:`worst_rate`, the interval is taken over trials, since the users
        of one trial are not independent. Eavesdroppers and idle users are left out.
        """
        return statistics.mean(user_statistics.terms("mean_rate", self._user_rates(mbps), 1))

    def edge_rate(self, percent: float = WORST_PERCENT, *, mbps: bool = False) -> Estimate:
        """The rate that this percentage of all users of all trials fall below: the cell edge's rate."""
        return user_statistics.quantile(self._user_rates(mbps), _level(percent))

    def worst_rate(self, percent: float = WORST_PERCENT, *, mbps: bool = False) -> Estimate:
        """The mean rate of the worst ``percent`` of all users of all trials."""
        rates, level = self._user_rates(mbps), _level(percent)
        return user_statistics.if_enough(
            statistics.mean(user_statistics.terms("worst_rate", rates, level)), rates, level
        )

    def _estimate(self, metric: Metric) -> Estimate:
        """What a table or a curve shows."""
        if callable(metric):
            return self.mean(metric)
        if watts := self._in_watts(metric):
            return statistics.in_dbm(self.mean(watts))
        name, mbps = without_mbps(metric)
        if name in user_statistics.TERMS:
            return getattr(self, name)(mbps=mbps)
        _checks.one_of("metric", name, (*METRICS, "feasible", *user_statistics.TERMS, *self.metrics))
        return self.feasible_share() if metric == "feasible" else self.mean(metric)

    def _in_watts(self, metric: Metric) -> str | None:
        """The metric whose mean a name such as ``power_dbm`` asks for."""
        if isinstance(metric, str) and metric.endswith("_dbm") and metric not in self.metrics:
            watts = metric.removesuffix("_dbm") + "_w"
            if metric == "value_dbm" and self._objective.unit == "W":
                return "value"
            return watts if watts in ("power_w", *self.metrics) else None
        return None

    @cached_property
    def _objective(self) -> objective_names.Quantity:
        return objective_names.objective_of(self._table, self.name)

    @property
    def _has_bandwidth(self) -> Array:
        has_field = USEFUL_HZ in self._table.arrays
        return ~np.isnan(self._field(USEFUL_HZ)) if has_field else np.zeros(self._codes.shape, bool)

    @cached_property
    def _in_mbps(self) -> "Trials":
        if USEFUL_HZ not in (arrays := self._table.arrays):
            raise ValueError(_NO_BANDWIDTH)
        mhz = arrays[USEFUL_HZ][self.name] / 1e6
        scaled = {name: {self.name: (arrays[name][self.name].T * mhz.T).T} for name in _RATES}
        return Trials(replace(self._table, arrays=arrays | scaled), self.name)

    def _uncounted(self) -> Array:
        """Eavesdroppers and idle users."""
        marked: Array = np.zeros(self.rates.shape, bool)
        for name in self._table.arrays.keys() & MARKS:
            stored = self._field(name)[..., : self.rates.shape[-1]]
            marked[..., : stored.shape[-1]] |= stored == 1
        return marked

    def _user_rates(self, mbps: bool = False) -> Array:
        """(..., trials, K), with NaN for those that do not count."""
        rates = self._in_mbps.rates if _checks.flag("mbps", mbps) else self.rates
        return np.where(self._feasible()[..., None] & ~self._uncounted(), rates, np.nan)

    def _values(self, metric: Metric) -> ArrayLike:
        if callable(metric):
            return metric(self)
        name, mbps = without_mbps(metric)
        _checks.one_of("metric", name, (*METRICS, *self.metrics))
        if metric == "value_mbps" and self._objective.unit != objective_names.RATE_UNIT:
            raise ValueError(f"the value of {self.name!r} is not known to be a rate: give the metric 'value'")
        return self.metrics[name] if name in self.metrics else getattr(self._in_mbps if mbps else self, name)

    def _feasible(self) -> Array:
        return (self._codes == CONVERGED) | (self._codes == MAX_ITERATIONS)

    def _samples(self, metric: Metric, infeasible: float = np.nan) -> Array:
        """The metric with the trials last, and NaN for those that do not count."""
        values = np.asarray(self._values(metric), float)
        codes, feasible = self._codes, self._feasible()
        if values.shape == self.rates.shape:
            values, codes, feasible = np.swapaxes(values, -1, -2), codes[..., None, :], feasible[..., None, :]
        elif values.shape != codes.shape:
            raise ValueError(f"metric returned the shape {values.shape}: return one number per trial, {codes.shape}")
        return np.where(feasible, values, np.where((codes == INFEASIBLE) & ~np.isnan(values), infeasible, np.nan))

    def _field(self, name: str) -> Array:
        array = self._table.arrays[name][self.name]
        return read_only(array.reshape(*self._table.grid.shape, *array.shape[1:]))

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status in STATUSES if (n := np.sum(self.count(status))))
        return f"<Trials of {self.name!r}, shape {self.min_rate.shape}: {counts}>"


def without_mbps(metric: Any) -> tuple[Any, bool]:
    """The metric in bit/s/Hz, and whether Mbit/s were asked for."""
    is_mbps = isinstance(metric, str) and metric in MBPS_METRICS
    return metric.removesuffix("_mbps") if is_mbps else metric, is_mbps


def stored_fields(table: Table, prefix: str) -> list[str]:
    names = sorted(name for name in table.arrays if name.startswith(prefix))
    if not names:
        kind = "histories" if prefix == "history" else prefix.rstrip("/")
        raise ValueError(f"no {kind} are stored: run the campaign with Scenario(store={kind!r})")
    return names


def without_padding(fields: dict[str, Array], leading: int, always: Collection[str]) -> dict[str, Array]:
    """Leaves out fields that are padding alone, unless they ``always`` stay, and unpacks the nested ones."""
    used = {name for name, array in fields.items() if name in always or not is_padding(name, array).all()}
    used |= {name.removesuffix(LAYOUT) + NUMBERS for name in used}
    arrays = unpacked_arrays({name: array for name, array in fields.items() if name in used})
    return with_plain_names({name: read_only(trimmed(name, array, leading)) for name, array in arrays.items()})


def _level(percent: float) -> float:
    return _checks.within("percent", _checks.positive("percent", percent), 0, 100) / 100


def read_only(array: Array) -> Array:
    view = array.view()
    view.setflags(write=False)
    return view
