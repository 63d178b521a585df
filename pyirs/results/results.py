"""A campaign's results: the arrays, and the ways to look at them."""

import os
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs import _checks
from pyirs._mistakes import KnownSettings
from pyirs.model.realization import Realization
from pyirs.results import statistics, user_statistics
from pyirs.results.failures import Failure as Failure
from pyirs.results.optimizer_trials import WORST_PERCENT, Metric, Trials, stored_fields, without_padding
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
from pyirs.store.table import EAVESDROPPERS, SHARED, STORABLE, Array, Table, is_padding

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Results(KnownSettings):
    """What :meth:`Campaign.run` and :func:`load` return. ``results[name]`` gives an optimizer's :class:`Trials`.

    Attributes:
        optimizers: Their names.
        sweep: Each swept name's values, in the order of the arrays' axes.
        seed: The scenario's seed.
        slots: The slots of each trial, or None.
        finished: False while the campaign runs, and after it was interrupted.
        runs: One dict per run that computed something: ``started``, ``machine``, ``versions`` and ``source``,
            and ``accepted`` where it was told to go on after a change.
    """

    optimizers: tuple[str, ...]
    sweep: dict[str, tuple[Value, ...]]
    seed: int
    slots: int | None
    finished: bool
    runs: list[dict[str, Any]]

    def __init__(self, table: Table, fixed: Point | None = None) -> None:
        if isinstance(table, str | os.PathLike):
            raise TypeError("Results does not open files: use pyirs.load(path)")
        self._table, self._fixed = table, fixed or {}
        self._trials = {name: Trials(table, name) for name in table.trials}
        self.optimizers, self.sweep = tuple(table.trials), dict(table.grid.axes)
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
        place, fields = self._place(trial, self._table.trials[name], point), self._stored("designs/", name)
        if not (self._table.solved(name)[place] and self._table.arrays["stored"][name][place] & STORABLE["designs"]):
            raise ValueError(f"trial {trial} of {name!r} has no stored design: it failed, or was not run with store=")
        design = stored_design({field: array[place] for field, array in fields.items()}, self._table.declared)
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

    def gain(self, optimizer: str, baseline: str, metric: Metric = "min_rate", *, relative: bool = True) -> Estimate:
        """How far one optimizer's mean lies above another's, over the trials that count for both.

        The interval uses the pairing of the trials, so it is far narrower than the two means' intervals suggest.

        Args:
            optimizer: The name of the one that gains.
            baseline: The name of the other.
            metric: As for :class:`Trials`, or ``"mean_rate"``, ``"edge_rate"`` or ``"worst_rate"``.
            relative: Give ``mean(a) / mean(b) - 1``, where 0.5 is +50%. Otherwise ``mean(a - b)``.
        """
        first, second, relative = self[optimizer], self[baseline], _checks.flag("relative", relative)
        if isinstance(metric, str) and metric in user_statistics.TERMS:
            return user_statistics.gain(
                metric, first._user_rates(), second._user_rates(), WORST_PERCENT / 100, relative
            )
        ours, theirs = first._samples(metric), second._samples(metric)
        common = tuple(map(slice, np.minimum(ours.shape, theirs.shape)))
        return statistics.paired_gain(ours[common], theirs[common], relative)

    def table(self, metric: Metric = "min_rate") -> str:
        """The means with their 95% intervals as a Markdown table, with the counts of the trials left out.

        ``metric`` is as for :class:`Trials`; or ``"feasible"`` for the share of feasible trials; or ``"mean_rate"``,
        ``"edge_rate"`` or ``"worst_rate"`` for those figures over all users. Each cause of failure follows once.
        """
        return text_table(self._all, metric)

    def plot(self, x: str | None = None, metric: Metric = "min_rate", *, ax: "Axes | None" = None) -> "Axes":
        """Means against a swept name, with 95% bands. The legend counts failed and infeasible trials.

        Each optimizer gets a curve for each value of the other swept names; :meth:`select` fixes those.

        Args:
            x: The swept name; by default the first. Where nothing is swept, the optimizers stand side by side.
            metric: As for :meth:`table`. ``"rates"`` gives a curve per user.
            ax: The matplotlib Axes to draw in; by default a new figure's.
        """
        from pyirs.results import figures

        return figures.means(self._all, x, metric, ax)

    def plot_outage(
        self, x: str | None = None, *, rate: float, metric: Metric = "min_rate", ax: "Axes | None" = None
    ) -> "Axes":
        """:meth:`Trials.outage` at ``rate`` bit/s/Hz against a swept name, on a log scale. See :meth:`plot`."""
        from pyirs.results import figures

        return figures.outage(self._all, x, rate, metric, ax)

    def plot_cdf(self, metric: Metric = "min_rate", *, ax: "Axes | None" = None) -> "Axes":
        """The metric's distribution over the trials, with pointwise 95% bands: a curve per optimizer and point.

        ``"user_rates"`` gives the distribution over all users of all trials, with bands taken over trials.
        """
        from pyirs.results import figures

        return figures.cdf(self._all, metric, ax)

    def plot_history(self, *, ax: "Axes | None" = None) -> "Axes":
        """The mean objective against the iteration. A trial that has ended keeps its last value."""
        from pyirs.results import figures

        return figures.history(self._all, ax)

    def export(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Writes every trial to a ``.csv`` or a MATLAB ``.mat`` file. The latter also gets what ``store`` kept."""
        from pyirs.results.export import export

        export(self._table, self._fixed, paths.checked_path(path), _checks.flag("overwrite", overwrite))

    @property
    def _all(self) -> list[Trials]:
        return list(self._trials.values())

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
    has_own_aim = any((abs(trials.value - trials.min_rate) > 0).any() for trials in results._all)
    return "mean_rate" if results.slots else "value" if has_own_aim else "min_rate"


def load(path: str | os.PathLike[str]) -> Results:
    """Everything in a campaign's file, also while it runs or after it was killed.

    Raises:
        ValueError: The file is truncated, damaged, foreign or from a newer release. The message says which.
    """
    file = paths.checked_path(path)
    return Results(read((paths.moved.get() or {}).get(file, file)))
