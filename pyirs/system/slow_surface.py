"""Surfaces that keep one setting while the channels fade."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from itertools import chain, islice

import numpy as np

from pyirs import _checks
from pyirs.model.realization import Realization
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.oma import OMAOptimizer
from pyirs.optimizers.subsets import layer_of
from pyirs.system.base import Server, SlotPolicy, Watch
from pyirs.system.realization_buffer import spooled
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
        if getattr(layer_of(self._server().optimizer, OMAOptimizer), "dynamic", False):
            raise UnsupportedProblemError(
                "SlowSurface keeps one setting, but OMAOptimizer(dynamic=True) switches it for each user: "
                "use dynamic=False"
            )

    def _server(self) -> Server:
        return self.optimizer._server() if isinstance(self.optimizer, SlotPolicy) else super()._server()

    def _served(self, realizations: Iterator[Realization], seeds: Callable[[], int], watch: Watch) -> Iterator[Slot]:
        rehearsal = self._server()
        training = Training(rehearsal.fair, np.random.default_rng(seeds()))
        with spooled() as spool:
            for realization in watch(islice(realizations, self.training), "training slots", self.training):
                spool.add(realization)
                if realization.surfaces:
                    users = rehearsal.rehearse(realization, seeds())
                    training.add(*rehearsal.problem(realization, users), users)
            if len(spool) < self.training:
                raise ValueError(
                    f"training={self.training} needs that many slots, but there are {len(spool)}: give more"
                )
            held, server = training.configuration(watch), self._server()
            for realization in chain(spool, realizations):
                yield server.serve(realization, seeds(), held)
