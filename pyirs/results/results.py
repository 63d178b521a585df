"""A campaign's results: the arrays, and the ways to look at them."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs import _checks
from pyirs._mistakes import KnownSettings, warn_once
from pyirs.model.realization import Realization
from pyirs.results import objective_names, statistics, user_statistics
from pyirs.results.failures import Failure as Failure
from pyirs.results.optimizer_trials import WORST_PERCENT, Metric, Trials, stored_fields, without_mbps, without_padding
from pyirs.results.statistics import Estimate
from pyirs.results.text_table import html_table, text_table
from pyirs.store.fields.channels import OPTION_AXES, stored_realization
from pyirs.store.fields.packing import LAYOUT, NUMBERS
from pyirs.store.fields.solutions import stored_design
from pyirs.store.fields.variants import plain_name
from pyirs.store.file import paths
from pyirs.store.file.reading import read
from pyirs.store.sweep import Grid, Point, describe
from pyirs.store.swept_values import Value
from pyirs.store.table import ADJUSTED, EAVESDROPPERS, REPORTED, SHARED, STORABLE, Array, Table, is_padding

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Unnamed(str):
    """Tells the default metric from one that the caller has named."""


UNNAMED = _Unnamed("min_rate")


class Results(KnownSettings):
    """What :meth:`Campaign.run` and :func:`load` return. ``results[name]`` gives an optimizer's :class:`Trials`.

    Attributes:
        optimizers: Their names.
        sweep: Each swept name's values, in the order of the arrays' axes.
        seed: The scenario's seed.
        metrics: The names of the scenario's own metrics.
        slots: The slots of each trial, or None.
        finished: False while the campaign runs, and after it was interrupted.
        runs: One dict per run that computed something: ``started``, ``machine``, ``versions`` and ``source``,
            and ``accepted`` where it was told to go on after a change.
    """

    optimizers: tuple[str, ...]
    sweep: dict[str, tuple[Value, ...]]
    seed: int
    metrics: tuple[str, ...]
    slots: int | None
    finished: bool
    runs: list[dict[str, Any]]

    def __init__(self, table: Table, fixed: Point | None = None) -> None:
        if isinstance(table, str | os.PathLike):
            raise TypeError("Results does not open files: use pyirs.load(path)")
        self._table, self._fixed = table, fixed or {}
        self._trials = {name: Trials(table, name) for name in table.trials}
        self.optimizers, self.sweep = tuple(table.trials), dict(table.grid.axes)
        self.metrics = tuple(table.metrics)
        self.seed, self.slots, self.finished, self.runs = table.seed, table.slots, table.finished, table.runs

    def __getitem__(self, name: str) -> Trials:
        if name not in self._trials:
            raise KeyError(f"{name!r} is not an optimizer here: choose from {list(self.optimizers)}")
        return self._trials[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.optimizers)

    def __len__(self) -> int:
        return len(self.optimizers)

    @property
    def failures(self) -> list[Failure]:
        """The trials that raised, by optimizer, point and trial."""
        table = self._table
        keys = sorted(table.errors, key=lambda place: (self.optimizers.index(place[0]), place))
        return [Failure(name, t, table.grid.point(p) | self._fixed, table.errors[name, p, t]) for name, p, t in keys]

    @property
    def channels(self) -> dict[str, Array]:
        """``direct``, ``power_w`` and the other parts of each trial's realization. Needs ``store="channels"``."""
        shape, arrays = self._table.grid.shape, self._stored("channels/", SHARED)
        fields = {name: array.reshape(*shape, *array.shape[1:]) for name, array in arrays.items()}
        if (by_user := fields.pop("user_noise_w", None)) is not None and not np.isnan(by_user).all():
            counts = np.zeros(arrays["power_w"].shape, int)
            for each in self._table.arrays["num_users"].values():
                counts[:, : each.shape[1]] = np.maximum(counts[:, : each.shape[1]], each)
            users: Array = np.arange(max(counts.max(), by_user.shape[-1])) < counts.reshape(*shape, -1, 1)
            noise_w: Array = np.where(users, np.expand_dims(fields["noise_w"], -1), np.nan)
            noise_w[..., : by_user.shape[-1]] = np.fmax(noise_w[..., : by_user.shape[-1]], by_user)
            fields["noise_w"] = noise_w
        held = {plain_name(name) for name, array in fields.items() if not is_padding(name, array).all()}
        always = [name for name in fields if plain_name(name) not in held]  # such as the hops of no surface
        always = [name for name in always if not name.endswith((*OPTION_AXES, LAYOUT, NUMBERS))]
        return without_padding(fields, len(shape) + 1, always)

    def realization(self, trial: int, **point: Any) -> Realization:
        """One trial's stored channels, given one value of each swept name. Needs ``store="channels"``."""
        place = self._place(trial, max(self._table.trials.values()), point)
        return stored_realization({name: array[place] for name, array in self._stored("channels/", SHARED).items()})

    def design(self, optimizer: str, /, trial: int, **point: Any) -> dict[str, Any]:
        """One trial's design, as the arguments of its class of :class:`Solution`. Needs ``store="designs"``."""
        name = self[optimizer].name
        place = self._place(trial, self._table.trials[name], point)
        if (source := self._table.rate_sources(name)[place]) == REPORTED:
            raise ValueError(f"trial {trial} of {name!r} has no design: its rates were reported, by ReportedRates")
        fields = self._stored("designs/", name)
        if not (self._table.solved(name)[place] and self._table.arrays["stored"][name][place] & STORABLE["designs"]):
            raise ValueError(f"trial {trial} of {name!r} has no stored design: it failed, or was not run with store=")
        design = stored_design({field: array[place] for field, array in fields.items()}, self._table.declared)
        if source == ADJUSTED:
            warn_once(
                f"the stored rates of {name!r} are those left after pilots or link adaptation, but a Solution built "
                "from this design has Shannon's: read them from results[name].rates, or use scenario.solve"
            )
        marks = self._table.arrays.get(EAVESDROPPERS)
        if marks and (eavesdroppers := np.flatnonzero(marks[name][place] == 1)).size:
            design[EAVESDROPPERS] = eavesdroppers
        return design

    def select(self, /, *optimizers: str, **point: Any) -> "Results":
        """A part of the results: these optimizers (by default all) at these values of swept names.

        One value drops that name's axis, and a list of values keeps it: ``select("OMA", bits=2, users=[2, 4])``.
        """
        table, axes, fixed = self._table, dict(self.sweep), {}
        for name, wanted in point.items():
            if (several := table.grid.find_all(name, wanted)) is None:
                fixed[name] = table.grid.find(name, wanted)
            axes[name] = (fixed[name],) if several is None else tuple(several)
        part = table.reshaped(Grid(axes), {self[name].name: table.trials[name] for name in optimizers or self})
        kept = Grid({name: values for name, values in axes.items() if name not in fixed})
        return Results(replace(part, grid=kept), self._fixed | fixed)

    def gain(
        self,
        optimizer: str,
        baseline: str | None = None,
        metric: Metric = "min_rate",
        *,
        relative: bool = True,
        at: Mapping[str, Any] | None = None,
        against: Mapping[str, Any] | None = None,
    ) -> Estimate:
        """How far one mean lies above another, over the trials that count for both.

        The interval uses the pairing of the trials, so it is far narrower than the two means' intervals suggest.

        Args:
            optimizer: The name of the one that gains.
            baseline: The name of the other. With ``against``, by default the same.
            metric: As for :class:`Trials`, or ``"mean_rate"``, ``"edge_rate"`` or ``"worst_rate"``.
            relative: Give ``mean(a) / mean(b) - 1``, where 0.5 is +50%. Otherwise ``mean(a - b)``.
            at: Values of swept names at which to give the gain, as for :meth:`select`. By default all.
            against: One value of some swept names, at which the baseline is taken whatever the optimizer's are:
                ``gain("NOMA", at={"elements": 256}, against={"elements": 64})``.
        """
        if baseline is None and not against:
            raise TypeError("gain needs something to compare with: give a baseline, or against={swept name: value}")
        at, against, relative = dict(at or {}), dict(against or {}), _checks.flag("relative", relative)
        against = {name: self._table.grid.find(name, value) for name, value in against.items()}
        baseline = optimizer if baseline is None else baseline
        part = self.select(optimizer, **at)
        # A list of one value keeps the axis, which then broadcasts.
        fixed = {name: [value] if name in part.sweep else value for name, value in against.items()}
        pair = part[optimizer], self.select(baseline, **(at | fixed))[baseline]
        name, mbps = without_mbps(metric)
        if isinstance(name, str) and name in user_statistics.TERMS:
            ours, theirs = (trials._user_rates(mbps) for trials in pair)
            return user_statistics.gain(name, ours, theirs, WORST_PERCENT / 100, relative)
        ours, theirs = (trials._samples(metric) for trials in pair)
        axes = len(part.sweep)
        common: Any = (..., *map(slice, np.minimum(ours.shape[axes:], theirs.shape[axes:])))
        return statistics.paired_gain(ours[common], theirs[common], relative)

    def table(self, metric: Metric = UNNAMED, *, format: str = "markdown") -> str:
        """The means with their 95% intervals, with the counts of the trials left out. Each cause of failure follows.

        Args:
            metric: As for :class:`Trials`; or ``"feasible"`` for the share of feasible trials; or ``"mean_rate"``,
                ``"edge_rate"`` or ``"worst_rate"`` for those figures over all users; or ``"power_dbm"`` for the mean
                power in dBm. With none named it is ``min_rate``: in Mbit/s where there is a bandwidth, and with a
                warning if an objective aims at something else.
            format: ``"markdown"`` or ``"latex"``.
        """
        _checks.one_of("format", format, ("markdown", "latex"))
        metric, notes = self._named(metric)
        return text_table(self._all, metric, format, notes)

    def plot(
        self, x: str | None = None, metric: Metric = UNNAMED, *, ax: "Axes | None" = None, bands: bool = True
    ) -> "Axes":
        """Means against a swept name, with 95% bands. The legend counts failed and infeasible trials.

        Each optimizer gets a curve for each value of the other swept names; :meth:`select` fixes those.

        Args:
            x: The swept name; by default the first. Where nothing is swept, the optimizers stand side by side.
            metric: As for :meth:`table`. ``"rates"`` gives a curve per user. A ``"value"`` in watts is drawn in dBm
                of the mean.
            ax: The matplotlib Axes to draw in; by default a new figure's.
            bands: Draw the intervals.
        """
        from pyirs.results import figures

        return figures.means(self._all, x, self._named(metric)[0], ax, _checks.flag("bands", bands))

    def plot_outage(
        self,
        x: str | None = None,
        *,
        rate: float,
        metric: Metric = "min_rate",
        ax: "Axes | None" = None,
        bands: bool = True,
    ) -> "Axes":
        """:meth:`Trials.outage` at ``rate`` bit/s/Hz against a swept name, on a log scale. See :meth:`plot`."""
        from pyirs.results import figures

        return figures.outage(self._all, x, rate, metric, ax, _checks.flag("bands", bands))

    def plot_cdf(self, metric: Metric = UNNAMED, *, ax: "Axes | None" = None, bands: bool = True) -> "Axes":
        """The metric's distribution over the trials, with pointwise 95% bands: a curve per optimizer and point.

        ``"user_rates"`` gives the distribution over all users of all trials, with bands taken over trials.
        """
        from pyirs.results import figures

        return figures.cdf(self._all, self._named(metric)[0], ax, _checks.flag("bands", bands))

    def plot_history(self, *, ax: "Axes | None" = None, bands: bool = True) -> "Axes":
        """The mean objective against the iteration. A trial that has ended keeps its last value."""
        from pyirs.results import figures

        return figures.history(self._all, ax, _checks.flag("bands", bands))

    def export(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Writes every trial to a ``.csv`` or a MATLAB ``.mat`` file. The latter also gets what ``store`` kept."""
        from pyirs.results.export import export

        export(self._table, self._fixed, paths.checked_path(path), _checks.flag("overwrite", overwrite))

    @property
    def _all(self) -> list[Trials]:
        return list(self._trials.values())

    def _named(self, metric: Metric) -> tuple[Metric, list[str]]:
        """The metric to show, and what must be said if it is the default and misses an objective."""
        if metric is not UNNAMED:
            return metric, []
        notes = []
        for trials in _with_other_aims(self)[:1]:
            aim = trials._objective.name if trials._objective != objective_names.UNKNOWN else "another figure"
            notes = [f"This is min_rate, but {trials.name!r} aims at {aim}: name the metric 'value' for that"]
            warn_once(f"{notes[0]}, or 'min_rate' to keep this")
        return "min_rate" + "_mbps" * _has_bandwidth(self), notes

    def _stored(self, prefix: str, owner: str) -> dict[str, Array]:
        return {
            name.removeprefix(prefix): self._table.arrays[name][owner] for name in stored_fields(self._table, prefix)
        }

    def _place(self, trial: int, trials: int, point: Point) -> tuple[int, int]:
        grid = self._table.grid
        found = {name: [grid.find(name, value)] for name, value in point.items()}
        if len(indices := grid.locate(Grid(self.sweep | found))) > 1:
            raise TypeError(f"{point} is not one point: give a value for each of {list(self.sweep)}")
        return int(indices[0]), _checks.count("trial", trial, least=0, most=trials - 1)

    def _repr_html_(self) -> str:
        return html_table(self._all, usual_metric(self), repr(self))

    def __repr__(self) -> str:
        sweep = self._table.grid
        notes = f", {len(self._table.errors)} failed" * bool(self._table.errors) + ", unfinished" * (not self.finished)
        trials = max(self._table.trials.values())
        return f"<Results of {list(self.optimizers)} over {sweep}{describe(self._fixed)}, {trials} trials{notes}>"


def table_of(results: Results) -> Table:
    return results._table


def usual_metric(results: Results) -> str:
    """The figure that the study most likely aims at."""
    if not results.slots and _with_other_aims(results):
        in_rates = all(trials._objective.unit == objective_names.RATE_UNIT for trials in results._all)
        return "value" + "_mbps" * (in_rates and _has_bandwidth(results))
    return ("mean_rate" if results.slots else "min_rate") + "_mbps" * _has_bandwidth(results)


def _with_other_aims(results: Results) -> list[Trials]:
    unlike = [each for each in results._all if not objective_names.value_equals(results._table, each.name, "min_rate")]
    return [trials for trials in unlike if trials._objective != objective_names.MIN_RATE]


def _has_bandwidth(results: Results) -> bool:
    """Whether every solved trial has one."""
    known = np.concatenate([trials._has_bandwidth[~np.isnan(trials.sum_rate)] for trials in results._all])
    return bool(known.size and known.all())


def load(path: str | os.PathLike[str]) -> Results:
    """Everything in a campaign's file, also while it runs or after it was killed.

    Raises:
        ValueError: The file is truncated, damaged, foreign or from a newer release. The message says which.
    """
    file = paths.checked_path(path)
    return Results(read((paths.moved.get() or {}).get(file, file)))
