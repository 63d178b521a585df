"""What every policy for many slots is, and the plainest one."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
from tqdm import tqdm

from pyirs import _checks
from pyirs._arrays import Index, Seed
from pyirs.model.hardware import Configuration
from pyirs.model.layout import Layout
from pyirs.model.realization import BaseRealization, Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import Optimizer, check_is_optimizer
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.wrappers.fixed_surfaces import solve_beamformers
from pyirs.optimizers.wrappers.layers import after_slot
from pyirs.optimizers.wrappers.subsets import solve_for_users, tested_for_users
from pyirs.system.schedule import Schedule, Slot

Progress: TypeAlias = Callable[[Iterable[Any], str, int | None], Iterable[Any]]  # shows progress: items, label, count
QUIET_SECONDS = 2


class SlotSolver:
    """Serves one run's slots in turn, each with all its users. A slot's ``seed`` gives its random numbers."""

    fair = False  # whether it weighs a rate against what the user usually gets

    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer

    def serve(self, realization: Realization, seed: int, fixed: Configuration = ()) -> Slot:
        """One slot. With a ``fixed`` configuration, only the beamformers are designed."""
        everyone = np.arange(realization.num_users)
        return self.finish(realization, everyone, self.solve(realization, everyone, seed, fixed))

    def finish(self, realization: Realization, users: Index, solution: Solution) -> Slot:
        """Ends a slot: the optimizer's wrappers learn what became of it."""
        self.optimizer = after_slot(self.optimizer, users, realization.num_users, solution)
        return Slot(users, solution, realization.num_users)

    def choice_if_free(self, realization: Realization, seed: int) -> tuple[Realization, Index]:
        """The slot with any subcarriers assigned, and whom it would serve, if the surfaces were free."""
        return realization, np.arange(realization.num_users)

    def problem(self, realization: Realization, users: Index) -> tuple[Optimizer, Realization]:
        if len(users) == realization.num_users:
            return self.optimizer, realization
        part = Layout(realization).select(users=users)
        return tested_for_users(self.optimizer, users.tolist(), realization.num_users, part), part

    def solve(self, realization: Realization, users: Index, seed: int, fixed: Configuration) -> Solution:
        total = realization.num_users
        part = realization if len(users) == total else Layout(realization).select(users=users)

        def solve(optimizer: Optimizer) -> Solution:
            generator = np.random.default_rng(seed)
            return (
                solve_beamformers(optimizer, part, fixed, generator)
                if fixed
                else scored_solve(optimizer, part, generator)
            )

        return (
            solve(self.optimizer)
            if part is realization
            else solve_for_users(self.optimizer, users.tolist(), total, solve)
        )


@dataclass(frozen=True, repr=False)
class SlotPolicy:
    """Turns the slots of one drop into a :class:`Schedule`."""

    optimizer: Any

    def __post_init__(self) -> None:
        if not isinstance(self.optimizer, SlotPolicy):
            check_is_optimizer("optimizer", self.optimizer)
        elif isinstance(self.optimizer, type(self)) or isinstance(self.optimizer.optimizer, SlotPolicy):
            raise TypeError(f"{type(self).__name__} would act twice on {self.optimizer!r}: use it once")

    def run(
        self, realizations: Iterable[Realization], rng: Seed = None, keep: bool = True, *, progress: bool = True
    ) -> Schedule:
        """Serves the slots in turn. Keeps no state, so each run starts afresh.

        Args:
            realizations: One per slot, of the same users, stations and surfaces. They are read once, one at a time,
                so a generator such as ``(drop.draw(seed) for seed in range(1000))`` takes little memory.
            rng: A seed, a ``numpy.random.Generator`` or None, for an optimizer that draws random numbers.
            keep: Also keep each slot's ``served`` users and its solution. Without, memory does not grow with the slots.
            progress: Show a progress bar once the run has taken two seconds.
        """
        if not isinstance(realizations, Iterable):
            raise TypeError(
                f"realizations is a {type(realizations).__name__}: give one Realization per slot, "
                "such as (drop.draw(seed) for seed in range(100)) for drop = network.drop(0)"
            )
        generator, keep = _checks.generator(rng), _checks.flag("keep", keep)
        shown = _bar if _checks.flag("progress", progress) else _no_bar
        served = self._served(_of_one_drop(realizations), lambda: int(generator.integers(2**63)), shown)
        return Schedule(shown(served, "slots", len(realizations) if isinstance(realizations, Sized) else None), keep)

    def _served(
        self, realizations: Iterator[Realization], seeds: Callable[[], int], progress: Progress
    ) -> Iterator[Slot]:
        solver = self._solver()
        return (solver.serve(realization, seeds()) for realization in realizations)

    def _solver(self) -> SlotSolver:
        return SlotSolver(self.optimizer)

    def __repr__(self) -> str:
        settings = ", ".join(f"{field.name}={getattr(self, field.name)!r}" for field in fields(self))
        return f"{type(self).__name__}({settings})"


class EverySlot(SlotPolicy):
    """Solves for all users in each slot."""


def _of_one_drop(realizations: Iterable[Realization]) -> Iterator[Realization]:
    first = None
    for slot, each in enumerate(realizations):
        if not isinstance(each, BaseRealization):
            raise TypeError(f"slot {slot} is a {type(each).__name__}: give a Realization, such as drop.draw({slot})")
        kinds = [(surface.kind, surface.elements, surface.bits) for surface in each.surfaces]
        facts = {
            "users": each.num_users,
            "antennas": [station.antennas for station in each.stations],
            "surfaces": kinds,
            "user_antennas": each.user_antennas,
            "subcarriers": Layout(each).subcarriers,
            "direction": each.direction,
            "bandwidth_hz": each.bandwidth_hz,
        }
        first = first or facts
        for name, value in facts.items():
            if value != first[name]:
                raise ValueError(
                    f"slot {slot} has {name} {value}, but slot 0 has {first[name]}: draw all slots from one drop"
                )
        yield each


def _bar(items: Iterable[Any], label: str, count: int | None) -> Iterable[Any]:
    live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    interval = 0.2 if live else 10  # keeps a batch job's log short
    return tqdm(items, label, count, delay=QUIET_SECONDS, mininterval=interval, miniters=1, disable=sys.stderr is None)


def _no_bar(items: Iterable[Any], label: str, count: int | None) -> Iterable[Any]:
    return items
