"""The choice of one configuration for many slots."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.model.realization import Realization
from pyirs.model.reflection import Configuration
from pyirs.model.solution import Solution
from pyirs.model.surfaces.base import Setting
from pyirs.optimizers.base import Optimizer
from pyirs.optimizers.cells import alone, completed, owned_surfaces
from pyirs.optimizers.climbing import ClimbingOptimizer
from pyirs.optimizers.engine.ensemble import shared_configuration
from pyirs.optimizers.held import mean_lit_w, merit, solve_held
from pyirs.optimizers.imperfect_csi import ImperfectCSI
from pyirs.optimizers.per_cell import PerCell
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.subsets import layer_of, tested_for_users, wanted_users
from pyirs.optimizers.wrappers import RandomPhases, WithoutIRS
from pyirs.system.base import Watch

GROUPS_TRIED = 3  # the most frequent groups of users, whose mean channels each give a start


class Lesson(NamedTuple):
    """One training slot, as whoever sets some surfaces sees it."""

    optimizer: Optimizer
    realization: Realization
    users: tuple[int, ...]


class Training:
    """Gathers slots, and chooses a configuration from them. If ``fair``, gains count as shares of each slot's value."""

    def __init__(self, fair: bool, generator: np.random.Generator) -> None:
        self.fair, self.generator = fair, generator
        self.lessons: dict[tuple[int, ...], list[Lesson]] = defaultdict(list)  # by the surfaces that they train
        self.stray_w: dict[int, list[Real]] = defaultdict(list)  # on each amplifier's elements, from other stations
        self.first: Realization | None = None
        self.owned: list[list[int]] = []
        self.untrained: Configuration | None = None

    def add(self, optimizer: Optimizer, realization: Realization, users: Index) -> None:
        self.first = self.first or realization
        if layer_of(optimizer, RandomPhases) or layer_of(optimizer, WithoutIRS):  # baselines must not learn
            if self.untrained is None:
                self.untrained = scored_solve(optimizer, realization, self.generator).configuration
            return
        optimizer, realization = self._as_known(optimizer, realization)
        if not isinstance(optimizer, PerCell):
            everything = tuple(range(len(realization.surfaces)))
            self.lessons[everything].append(Lesson(optimizer, realization, tuple(users)))
            return
        self.owned = self.owned or owned_surfaces(realization)
        wanted, slices, lit_w = wanted_users(optimizer, realization), realization.slices, mean_lit_w(realization)
        for cell, surfaces in zip(realization._cells, self.owned, strict=True):
            if surfaces and wanted[cell.users].any():
                part = alone(realization, cell, surfaces, slices)
                own = tested_for_users(optimizer.optimizer, cell.users, realization.num_users, part)
                known = self._as_known(own, part)
                self.lessons[tuple(surfaces)].append(Lesson(*known, tuple(users[cell.users])))
                for index, own_w in zip(surfaces, mean_lit_w(part), strict=True):
                    if own_w is not None and (all_w := lit_w[index]) is not None:
                        self.stray_w[index].append(all_w - own_w)

    def configuration(self, watch: Watch) -> Configuration:
        """Empty where there is no surface, or the optimizer leaves the surfaces out."""
        if self.first is None or self.untrained is not None:
            return self.untrained or ()
        settings: dict[int, Setting] = {}
        for surfaces, lessons in watch(self.lessons.items(), "training surfaces", len(self.lessons)):
            if not (best := self._best(lessons)):
                return ()
            settings.update(zip(surfaces, best, strict=True))
        for index, stray_w in self.stray_w.items():  # leave room for the other stations' signals
            budget_w, added_w = self.first.surfaces[index].power_w, abs(settings[index]) ** 2 @ np.mean(stray_w, 0)
            settings[index] = settings[index] * np.sqrt(budget_w / (budget_w + added_w))
        return completed(self.first, settings)

    def _as_known(self, optimizer: Optimizer, realization: Realization) -> tuple[Optimizer, Realization]:
        while isinstance(optimizer, ImperfectCSI):
            realization = optimizer._estimate(realization, self.generator)
            optimizer = optimizer.optimizer
        return optimizer, realization

    def _best(self, lessons: list[Lesson]) -> Configuration:
        """The best of the optimizer's own designs for a few channels, and of a climb from there over all lessons."""
        common = Counter(lesson.users for lesson in lessons).most_common(GROUPS_TRIED)
        groups = [[lesson for lesson in lessons if lesson.users == users] for users, _ in common]
        problems = [(group[0].optimizer, _mean([lesson.realization for lesson in group])) for group in groups]
        starts = [scored_solve(*problem, self.generator).configuration for problem in [*problems, lessons[-1][:2]]]
        if not all(starts):
            return ()
        seed = int(self.generator.integers(2**63))

        def outcome(configuration: Configuration) -> list[Solution]:
            generator = np.random.default_rng(seed)
            return [solve_held(optimizer, slot, configuration, generator) for optimizer, slot, _ in lessons]

        tried = [outcome(start) for start in starts]
        weights = [1.0] * len(lessons)
        if self.fair:
            usual = np.abs([[solution.value for solution in solutions] for solutions in tried]).mean(0)
            weights = np.divide(1, usual, out=np.ones(len(usual)), where=usual > 0).tolist()
        best = max(tried, key=lambda solutions: merit(solutions, weights))
        slots = [
            (each, slot, weight)
            for (each, slot, _), weight in zip(lessons, weights, strict=True)
            if isinstance(each, ClimbingOptimizer)
        ]
        if slots:
            climbed = outcome(shared_configuration(slots, best[0].configuration))
            best = max(best, climbed, key=lambda solutions: merit(solutions, weights))
        return best[0].configuration


def _mean(realizations: list[Realization]) -> Realization:
    first = realizations[0]
    names = ("direct", "cascade") if first.incident is None else ("direct", "incident", "reflected")
    return first._derived({name: np.mean([getattr(each, name) for each in realizations], 0) for name in names})
