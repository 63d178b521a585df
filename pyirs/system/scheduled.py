"""Serving a few users of each cell in every slot."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace

from pyirs import _checks
from pyirs.model.realization import Realization
from pyirs.system.base import Progress, SlotPolicy, SlotSolver
from pyirs.system.policies import POLICIES
from pyirs.system.schedule import Slot
from pyirs.system.scheduler import Scheduler


@dataclass(frozen=True, repr=False)
class Scheduled(SlotPolicy):
    """Picks up to ``users`` users of each cell in every slot, and solves for them.

    It forecasts from the channels what a group would get under the optimizer's scheme and objective, and adds users
    one at a time while that pays. So users who would interfere are not put together. The objective's weights, demands
    and eavesdroppers follow the chosen users, and its weights also weigh the choice.

    Args:
        optimizer: Solves each slot: any optimizer, or a :class:`SlowSurface`.
        users: The most users that a cell serves in one slot.
        policy: ``"proportional_fair"`` seeks the highest ``Σ R_k / T_k``, where ``T_k`` is user k's running mean rate.
            ``"max_rate"`` seeks the highest ``Σ R_k``. ``"round_robin"`` gives every user one turn in each round.
        window: The memory of the running mean, in slots: ``T_k ← T_k + (R_k − T_k) / window``.
        subband: On a :class:`Wideband`, how many adjacent subcarriers are assigned together. Each such group gets up
            to ``users`` users of each cell.
        delay: The age of what the stations know, in slots. Users, beams, surfaces and any coding are chosen on the
            channels of that many slots before, or of the first slot, and scored on the present ones.
    """

    _: KW_ONLY
    users: int
    policy: str = "proportional_fair"
    window: float = 100
    subband: int = 1
    delay: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("policy", self.policy, POLICIES)
        vars(self).update(
            users=_checks.count("users", self.users), window=_checks.within("window", self.window, 1, 1e15)
        )
        vars(self).update(
            subband=_checks.count("subband", self.subband), delay=_checks.count("delay", self.delay, least=0)
        )

    def _served(
        self, realizations: Iterator[Realization], seeds: Callable[[], int], progress: Progress
    ) -> Iterator[Slot]:
        if isinstance(self.optimizer, SlotPolicy):  # a slow surface is trained on the groups, so it goes outside
            outside = replace(self.optimizer, optimizer=replace(self, optimizer=self.optimizer.optimizer))
            return outside._served(realizations, seeds, progress)
        return super()._served(realizations, seeds, progress)

    def _solver(self) -> SlotSolver:
        return Scheduler(self.optimizer, self.users, POLICIES[self.policy](self.window), self.subband, self.delay)
