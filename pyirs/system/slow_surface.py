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

    Beamformers follow each slot. The setting seeks the best mean of the objective over the training slots, which count
    in the result too. Under :class:`PerCell` each station trains its own surfaces. An active surface keeps its budget
    in every slot: where the beams would overload it, the stations that load it most send less.

    Args:
        optimizer: Designs each slot's beamformers: any optimizer, or a :class:`Scheduled`.
        training: The number of slots to learn from.
    """

    _: KW_ONLY
    training: int

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(training=_checks.count("training", self.training))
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
            for realization in progress(islice(realizations, self.training), "training slots", self.training):
                buffer.add(realization)
                if realization.surfaces:
                    users = trainer.users_if_free(realization, seeds())
                    training.add(*trainer.problem(realization, users), users)
            if len(buffer) < self.training:
                raise ValueError(
                    f"training={self.training} needs that many slots, but there are {len(buffer)}: give more"
                )
            fixed, solver = training.configuration(progress), self._solver()
            for realization in chain(buffer, realizations):
                yield solver.serve(realization, seeds(), fixed)
