"""Surfaces that keep one setting while the channels fade."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from itertools import chain, islice

import numpy as np

from pyirs import _checks
from pyirs.model.realization import Realization
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.wrappers.layers import switches_surfaces
from pyirs.system.base import Progress, SlotPolicy, SlotSolver
from pyirs.system.realization_buffer import realization_buffer
from pyirs.system.schedule import Slot
from pyirs.system.training import Training


@dataclass(frozen=True, repr=False)
class SlowSurface(SlotPolicy):
    """One setting of the surfaces, chosen from the first ``training`` slots and kept for all.

    Beamformers follow each slot. The setting seeks the best mean of the objective over the training slots. Under
    :class:`PerCell` each station trains its own surfaces. An active surface keeps its budget in every slot: where the
    beams would overload it, the senders that load it most send less.

    Args:
        optimizer: Designs each slot's beamformers: any optimizer, or a :class:`Scheduled`.
        training: The number of slots to learn from.
        count_training: Whether the training slots count in the result too. That flatters it, since the setting was
            fitted to them. With False, the result holds only the later slots.
    """

    _: KW_ONLY
    training: int
    count_training: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(training=_checks.count("training", self.training))
        vars(self).update(count_training=_checks.flag("count_training", self.count_training))
        if switches_surfaces(self._solver().optimizer):
            raise UnsupportedProblemError(
                "SlowSurface keeps one setting, but OMAOptimizer(dynamic=True) switches it for each user: "
                "use dynamic=False"
            )

    def _solver(self) -> SlotSolver:
        return self.optimizer._solver() if isinstance(self.optimizer, SlotPolicy) else super()._solver()

    def _served(
        self, realizations: Iterator[Realization], seeds: Callable[[], int], progress: Progress
    ) -> Iterator[Slot]:
        trainer = self._solver()
        training = Training(trainer.fair, np.random.default_rng(seeds()))
        with realization_buffer() as buffer:
            count = 0
            for realization in progress(islice(realizations, self.training), "training slots", self.training):
                count += 1
                if self.count_training:
                    buffer.add(realization)
                if realization.surfaces:
                    assigned, users = trainer.choice_if_free(realization, seeds())
                    training.add(*trainer.problem(assigned, users), users)
            if count < self.training:
                raise ValueError(f"training={self.training} needs that many slots, but there are {count}: give more")
            fixed, solver, served = training.configuration(progress), self._solver(), None
            for realization in chain(buffer, realizations):
                yield (served := solver.serve(realization, seeds(), fixed))
            if served is None:
                raise ValueError(f"training={count} with count_training=False leaves no slot to score: give more slots")
