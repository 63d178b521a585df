"""The choice of one configuration for many slots."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Index, Real
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.surfaces.base import Setting
from pyirs.optimizers.base import Optimizer
from pyirs.optimizers.climbing import ClimbingOptimizer
from pyirs.optimizers.engine.shared_setting import shared_configuration
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.wrappers.fixed_surfaces import ranking_key, solve_beamformers
from pyirs.optimizers.wrappers.layers import Wrapper, as_cells_know, as_known, designs_per_cell, imposed_configuration
from pyirs.optimizers.wrappers.per_cell import owned_surfaces
from pyirs.optimizers.wrappers.subsets import tested_for_users, wanted_users
from pyirs.system.base import Progress

GROUPS_TRIED = 3  # the most frequent groups of users, whose mean channels each give a start


class TrainingSlot(NamedTuple):
    """One training slot, as whoever sets some surfaces sees it."""

    optimizer: Optimizer
    realization: Realization
    users: tuple[int, ...]


class Training:
    """Gathers slots, and chooses a configuration from them. If ``fair``, gains count as shares of each slot's value."""

    def __init__(self, fair: bool, generator: np.random.Generator) -> None:
        self.fair, self.generator = fair, generator
        self.slots: dict[tuple[int, ...], list[TrainingSlot]] = defaultdict(list)  # by the surfaces that they train
        self.stray_w: dict[int, list[Real]] = defaultdict(list)  # on each amplifier's elements, from other stations
        self.first: Realization | None = None
        self.owned: list[list[int]] = []
        self.untrained: Configuration | None = None

    def add(self, optimizer: Optimizer, realization: Realization, users: Index) -> None:
        self.first = self.first or realization
        if self.untrained is not None:
            return
        if imposed_configuration(optimizer, realization, 0) is not None:  # baselines must not learn
            self.untrained = scored_solve(optimizer, realization, self.generator).configuration
            return
        optimizer, realization = as_known(optimizer, realization, self.generator)
        optimizer, estimator = as_cells_know(optimizer, realization)
        if not (isinstance(optimizer, Wrapper) and designs_per_cell(optimizer, outermost=True)):
            everything = tuple(range(len(realization.surfaces)))
            self.slots[everything].append(TrainingSlot(optimizer, realization, tuple(users)))
            return
        self.owned, layout = self.owned or owned_surfaces(realization), Layout(realization)
        wanted, incident_w = wanted_users(optimizer, realization), Hardware(realization).incident_w()
        for cell, surfaces in zip(layout.cells, self.owned, strict=True):
            if surfaces and wanted[cell.users].any():
                part = layout.cell_alone(cell, surfaces)
                own = tested_for_users(optimizer.optimizer, cell.users, realization.num_users, part)
                known = as_known(own, estimator(cell, part, self.generator), self.generator)
                self.slots[tuple(surfaces)].append(TrainingSlot(*known, tuple(users[cell.users])))
                for index, own_w in zip(surfaces, Hardware(part).incident_w(), strict=True):
                    if own_w is not None and (all_w := incident_w[index]) is not None:
                        self.stray_w[index].append(all_w - own_w)

    def configuration(self, progress: Progress) -> Configuration:
        """Empty where there is no surface, or the optimizer leaves the surfaces out."""
        if self.first is None or self.untrained is not None:
            return self.untrained or ()
        settings: dict[int, Setting] = {}
        for surfaces, slots in progress(self.slots.items(), "training surfaces", len(self.slots)):
            if not (best := self._best(slots)):
                return ()
            settings.update(zip(surfaces, best, strict=True))
        for index, stray_w in self.stray_w.items():  # leave room for the other stations' signals
            budget_w, added_w = self.first.surfaces[index].power_w, abs(settings[index]) ** 2 @ np.mean(stray_w, 0)
            settings[index] = settings[index] * np.sqrt(budget_w / (budget_w + added_w))
        return Hardware(self.first).resting(settings)

    def _best(self, slots: list[TrainingSlot]) -> Configuration:
        """The best of the optimizer's own designs for a few channels, and of a climb from there over all slots."""
        common = Counter(slot.users for slot in slots).most_common(GROUPS_TRIED)
        groups = [[slot for slot in slots if slot.users == users] for users, _ in common]
        problems = [(group[0].optimizer, _mean([slot.realization for slot in group])) for group in groups]
        starts = [scored_solve(*problem, self.generator).configuration for problem in [*problems, slots[-1][:2]]]
        if not all(starts):
            return ()
        seed = int(self.generator.integers(2**63))

        def outcome(configuration: Configuration) -> list[Solution]:
            generator = np.random.default_rng(seed)
            return [solve_beamformers(optimizer, slot, configuration, generator) for optimizer, slot, _ in slots]

        tried = [outcome(start) for start in starts]
        weights = [1.0] * len(slots)
        if self.fair:
            usual = np.abs([[solution.value for solution in solutions] for solutions in tried]).mean(0)
            weights = np.divide(1, usual, out=np.ones(len(usual)), where=usual > 0).tolist()
        best = max(tried, key=lambda solutions: ranking_key(solutions, weights))
        on_engine = [
            (each, slot, weight)
            for (each, slot, _), weight in zip(slots, weights, strict=True)
            if isinstance(each, ClimbingOptimizer)
        ]
        if on_engine:
            climbed = outcome(shared_configuration(on_engine, best[0].configuration))
            best = max(best, climbed, key=lambda solutions: ranking_key(solutions, weights))
        return best[0].configuration


def _mean(realizations: list[Realization]) -> Realization:
    first = Layout(realizations[0])
    return first.derive(**{name: np.mean([getattr(each, name) for each in realizations], 0) for name in first.links})
