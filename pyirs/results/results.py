"""A campaign's results: the arrays, and the ways to look at them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pyirs import _checks
from pyirs.campaign import script_options as shell
from pyirs.model.realization import Realization
from pyirs.results import statistics
from pyirs.results.optimizer_trials import Metric, Trials, read_only, stored_fields
from pyirs.results.statistics import Estimate
from pyirs.results.text_table import text_table
from pyirs.store.cell_contents import stored_realization
from pyirs.store.cells import SHARED, Array, Table, trimmed
from pyirs.store.reading import read
from pyirs.store.sweep import Grid, Point, Value, describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Failure:
    """A trial that raised. ``scenario.solve(optimizer, trial, **point)`` repeats it."""

    optimizer: str
    trial: int
    point: Point
    traceback: str

    def __repr__(self) -> str:
        last_line = self.traceback.strip().rpartition("\n")[2]
        return f"<Failure of {self.optimizer!r} in trial {self.trial}{describe(self.point)}: {last_line}>"


class Results:
    """What :meth:`Campaign.run` and :func:`load` return. ``results[name]`` gives an optimizer's :class:`Trials`.

    Attributes:
        optimizers: Their names.
        sweep: Each swept name's values, in the order of the arrays' axes.
        seed: The scenario's seed.
        finished: False while the campaign runs, and after it was interrupted.
        runs: One dict per run that computed something: ``started``, ``machine``, ``versions`` and ``source``.
    """

    def __init__(self, table: Table, fixed: Point | None = None) -> None:
        self._table, self._fixed = table, fixed or {}
        self._trials = {name: Trials(table, name) for name in table.trials}
        self.optimizers: tuple[str, ...] = tuple(table.trials)
        self.sweep: dict[str, tuple[Value, ...]] = dict(table.grid.axes)
        self.seed, self.finished, self.runs = table.seed, table.finished, table.runs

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
        cells = sorted(table.errors, key=lambda cell: (self.optimizers.index(cell[0]), cell))
        return [Failure(name, t, table.grid.point(p) | self._fixed, table.errors[name, p, t]) for name, p, t in cells]

    @property
    def channels(self) -> dict[str, Array]:
        """``direct``, ``power_w`` and the other parts of each trial's realization. Needs ``store="channels"``."""
        shape, found = self._table.grid.shape, {}
        for name in stored_fields(self._table, "channels/"):
            array = trimmed(name, self._table.arrays[name][SHARED], 2)
            found[name.removeprefix("channels/")] = read_only(array.reshape(*shape, *array.shape[1:]))
        return found

    def realization(self, trial: int, **point: Any) -> Realization:
        """One trial's stored channels, given one value of each swept name. Needs ``store="channels"``."""
        table = self._table
        trial = _checks.count("trial", trial, least=0, most=max(table.trials.values()) - 1)
        found = {name: [table.grid.find(name, value)] for name, value in point.items()}
        if len(indices := table.grid.locate(Grid(self.sweep | found))) > 1:
            raise TypeError(f"{point} is not one point: give a value for each of {list(self.sweep)}")
        arrays = {name.removeprefix("channels/"): table.arrays[name] for name in stored_fields(table, "channels/")}
        return stored_realization({name: array[SHARED][indices[0], trial] for name, array in arrays.items()})

    def select(self, /, *optimizers: str, **point: Any) -> "Results":
        """A part of the results: these optimizers (by default all) at these values of swept names.

        One value drops that name's axis, and a list of values keeps it: ``select("OMA", bits=2, users=[2, 4])``.
        """
        table, axes, fixed = self._table, dict(self.sweep), {}
        for name, wanted in point.items():
            several = np.iterable(wanted) and not isinstance(wanted, str)
            axes[name] = tuple(table.grid.find(name, value) for value in (wanted if several else [wanted]))
            if not several:
                fixed[name] = axes[name][0]
        part = table.reshaped(Grid(axes), {self[name].name: table.trials[name] for name in optimizers or self})
        kept = Grid({name: values for name, values in axes.items() if name not in fixed})
        return Results(replace(part, grid=kept), self._fixed | fixed)

    def gain(self, optimizer: str, baseline: str, metric: Metric = "min_rate", *, relative: bool = True) -> Estimate:
        """How far one optimizer's mean lies above another's, over the trials that count for both.

        The interval uses the pairing of the trials, so it is far narrower than the two means' intervals suggest.

        Args:
            optimizer: The name of the one that gains.
            baseline: The name of the other.
            metric: As for :class:`Trials`.
            relative: Give ``mean(a) / mean(b) - 1``, where 0.5 is +50%. Otherwise ``mean(a - b)``.
        """
        ours, theirs = self[optimizer]._samples(metric), self[baseline]._samples(metric)
        common = tuple(map(slice, np.minimum(ours.shape, theirs.shape)))
        return statistics.paired_gain(ours[common], theirs[common], _checks.flag("relative", relative))

    def table(self, metric: Metric = "min_rate") -> str:
        """The means with their 95% intervals as a Markdown table, with the counts of the trials left out.

        ``metric`` is as for :class:`Trials`, or ``"feasible"`` for the share of feasible trials.
        """
        return text_table(self._table.grid, list(self._trials.values()), metric)

    def plot(self, x: str | None = None, metric: Metric = "min_rate", *, ax: "Axes | None" = None) -> "Axes":
        """Means against a swept name, with 95% bands. The legend counts failed and infeasible trials.

        Each optimizer gets a curve for each value of the other swept names; :meth:`select` fixes those.

        Args:
            x: The swept name; by default the first. Where nothing is swept, the optimizers stand side by side.
            metric: As for :meth:`table`. ``"rates"`` gives a curve per user.
            ax: The matplotlib Axes to draw in; by default a new figure's.
        """
        from pyirs.plots import curves as plotting

        return plotting.means(self, x, metric, ax)

    def plot_outage(
        self, x: str | None = None, *, rate: float, metric: Metric = "min_rate", ax: "Axes | None" = None
    ) -> "Axes":
        """:meth:`Trials.outage` at ``rate`` bit/s/Hz against a swept name, on a log scale. See :meth:`plot`."""
        from pyirs.plots import curves as plotting

        return plotting.outage(self, x, rate, metric, ax)

    def plot_cdf(self, metric: Metric = "min_rate", *, ax: "Axes | None" = None) -> "Axes":
        """The metric's distribution over the trials, with pointwise 95% bands: a curve per optimizer and point."""
        from pyirs.plots import curves as plotting

        return plotting.cdf(self, metric, ax)

    def plot_history(self, *, ax: "Axes | None" = None) -> "Axes":
        """The mean objective against the iteration. A trial that has ended keeps its last value."""
        from pyirs.plots import curves as plotting

        return plotting.history(self, ax)

    def export(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Writes every trial to a ``.csv`` or a MATLAB ``.mat`` file. The latter also gets what ``store`` kept."""
        from pyirs.results.export import export

        export(self._table, self._fixed, checked_path(path), _checks.flag("overwrite", overwrite))

    def __repr__(self) -> str:
        sweep = self._table.grid
        notes = f", {len(self._table.errors)} failed" * bool(self._table.errors) + ", unfinished" * (not self.finished)
        trials = max(self._table.trials.values())
        return f"<Results of {list(self.optimizers)} over {sweep}{describe(self._fixed)}, {trials} trials{notes}>"


def load(path: str | os.PathLike[str]) -> Results:
    """Everything in a campaign's file, also while it runs or after it was killed.

    Raises:
        ValueError: The file is truncated, damaged, foreign or from a newer release. The message says which.
    """
    file = checked_path(path)
    if options := shell.current.get():
        file = options.moved.get(file, file)
    return Results(read(file))


def checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path={path!r} is not a path: give a file's name, such as 'rates.h5'")
    if Path(path).expanduser().is_dir():
        raise ValueError(f"path={os.fspath(path)!r} is a folder: give a file's name, such as 'rates.h5'")
    return Path(path).expanduser()
