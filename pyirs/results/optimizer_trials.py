"""One optimizer's trials, and their statistics."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._mistakes import KnownSettings
from pyirs.results import statistics, user_statistics
from pyirs.results.statistics import Estimate
from pyirs.store.fields.packing import LAYOUT, NUMBERS, unpacked_arrays
from pyirs.store.fields.variants import with_plain_names
from pyirs.store.table import (
    CONVERGED,
    EAVESDROPPERS,
    INFEASIBLE,
    MAX_ITERATIONS,
    STATUSES,
    Array,
    Table,
    is_padding,
    trimmed,
)

METRICS = ("min_rate", "sum_rate", "value", "rates", "fairness", "power_w", "upper_bound", "seconds")
Metric: TypeAlias = "str | Callable[[Trials], ArrayLike]"
WORST_PERCENT = 5
_RATE_SLACK = 1e-6  # a design that was built to give exactly the rate asked for is not in outage


class Trials(KnownSettings):
    """What ``results[name]`` gives. Its arrays are read-only, with the sweep's axes first and then the trials.

    A *metric* is ``"min_rate"``, ``"sum_rate"``, ``"value"``, ``"rates"`` (one figure per user), ``"fairness"``,
    ``"power_w"``, ``"upper_bound"``, ``"seconds"``, or a function that takes this object and returns one number per
    trial. Means and percentiles leave out pending, failed and infeasible trials.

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

    def __init__(self, table: Table, name: str) -> None:
        self.name, self._table = name, table
        self.min_rate, self.sum_rate, self.num_users = map(self._field, ("min_rate", "sum_rate", "num_users"))
        self.power_w, self.upper_bound, self.seconds = map(self._field, ("power_w", "upper_bound", "seconds"))
        self.rates = self._field("rates")[..., : max(self.num_users.max(), 1)]
        self.value, self._codes = self._field("value"), self._field("status")

    @cached_property
    def status(self) -> Array:
        """``"converged"``, ``"max_iterations"``, ``"infeasible"``, ``"failed"`` or ``"pending"``."""
        return read_only(np.array(STATUSES)[self._codes])

    @cached_property
    def fairness(self) -> Array:
        """Jain's index ``(Σ R_k)² / (K Σ R_k²)``, from 1/K to 1. It is 1 where all rates are 0."""
        squares = (self.num_users - self._eavesdroppers().sum(-1)) * np.nansum(self.rates**2, axis=-1)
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

    def mean_rate(self) -> Estimate:
        """The mean rate of all users of all trials, at each point, in bit/s/Hz.

        Here, and in :meth:`edge_rate` and :meth:`worst_rate`, the interval is taken over trials, since the users
        of one trial are not independent. Eavesdroppers are left out.
        """
        return statistics.mean(user_statistics.terms("mean_rate", self._user_rates(), 1))

    def edge_rate(self, percent: float = WORST_PERCENT) -> Estimate:
        """The rate that this percentage of all users of all trials fall below: the cell edge's rate."""
        return user_statistics.quantile(self._user_rates(), _level(percent))

    def worst_rate(self, percent: float = WORST_PERCENT) -> Estimate:
        """The mean rate of the worst ``percent`` of all users of all trials."""
        rates, level = self._user_rates(), _level(percent)
        return user_statistics.if_enough(
            statistics.mean(user_statistics.terms("worst_rate", rates, level)), rates, level
        )

    def _estimate(self, metric: Metric) -> Estimate:
        """What a table or a curve shows."""
        if not callable(metric):
            _checks.one_of("metric", metric, (*METRICS, "feasible", *user_statistics.TERMS))
            if metric not in METRICS:
                return self.feasible_share() if metric == "feasible" else getattr(self, metric)()
        return self.mean(metric)

    def _eavesdroppers(self) -> Array:
        marked: Array = np.zeros(self.rates.shape, bool)
        if EAVESDROPPERS in self._table.arrays:
            stored = self._field(EAVESDROPPERS)[..., : self.rates.shape[-1]]
            marked[..., : stored.shape[-1]] = stored == 1
        return marked

    def _user_rates(self) -> Array:
        """(..., trials, K), with NaN for those that do not count."""
        return np.where(self._feasible()[..., None] & ~self._eavesdroppers(), self.rates, np.nan)

    def _feasible(self) -> Array:
        return (self._codes == CONVERGED) | (self._codes == MAX_ITERATIONS)

    def _samples(self, metric: Metric, infeasible: float = np.nan) -> Array:
        """The metric with the trials last, and NaN for those that do not count."""
        if not callable(metric):
            _checks.one_of("metric", metric, METRICS)
        values = np.asarray(metric(self) if callable(metric) else getattr(self, metric), float)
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
