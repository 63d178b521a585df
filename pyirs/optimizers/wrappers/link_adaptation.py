"""Rates that a real modulation and code deliver."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pyirs import _checks
from pyirs._arrays import Index, Real, Seed
from pyirs.link.block_errors import checked_bits
from pyirs.link.mcs import mcs_table
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import UnsupportedProblemError, check_realization
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.wrappers.delivery import believed_sinrs, delivery_of, with_coding
from pyirs.optimizers.wrappers.layers import Wrapper, layers
from pyirs.optimizers.wrappers.transport_blocks import TransportBlocks

FIRST_STEP_DB, LAST_STEP_DB = 3.0, 0.5  # the outer loop's step shrinks as 1 / √(a user's successes)
RETRY_STEP_DB = 0.2
LEAST_OFFSET_DB, MOST_OFFSET_DB = -15, 40  # at either end of the table, a further offset would change nothing


class OuterLoop(NamedTuple):
    """What a run has learnt of each of K users. ``offsets_db − retries_db`` is taken off its believed SINR.

    Attributes:
        offsets_db: Rises with each block that is lost and falls with each that is sent, so it rests at the target.
        retries_db: Grows while the user is sent nothing, so that it is tried again. A loss takes it back.
        successes: The slots in which its blocks arrived.
    """

    offsets_db: Real
    retries_db: Real
    successes: Real


@dataclass(frozen=True, repr=False)
class LinkAdaptation(Wrapper):
    """Gives each stream a modulation and a code, and counts the bits that arrive.

    The station picks the most efficient MCS that meets ``bler`` at the SINR that it believes: that of the design on its
    estimate, and under :class:`PerCell` with the other cells' mean interference. A stream that is too weak for every
    MCS carries nothing. ``rates`` are ``efficiency × (1 − block error rate)`` at the true SINR, so they are means over
    the noise. A block is also lost with any block that its receiver must cancel first.

    Over the slots of :class:`Scheduled` or :class:`SlowSurface`, an outer loop shifts each user's believed SINR until
    the share ``bler`` of the blocks is lost.

    The solution also has ``mcs``, shaped as ``sinr`` and −1 where nothing is sent; ``blocks``, the number sent; and
    ``block_error_rate``, the share of them that is lost. ``status`` is the optimizer's, whose demands are on Shannon's
    rates. ``solution.evaluate`` gives those again.

    Args:
        optimizer: Designs for Shannon's rates, as it does alone.
        bler: The target share of lost blocks, from 1e-4 to 0.5.
        table: TS 38.214's MCS table: 1 ends at 5.55 bit/s/Hz for each stream, and 2 at 7.41.
        bits: The information bits of one block.
    """

    _: KW_ONLY
    bler: float = 0.1
    table: int = 1
    bits: int = 1000

    _loop: ClassVar[OuterLoop | None] = None  # set on the copies that a run over many slots makes

    def __post_init__(self) -> None:
        super().__post_init__()
        mcs_table(self.table)
        bler, table = _checks.within("bler", self.bler, 1e-4, 0.5), _checks.count("table", self.table)
        vars(self).update(bler=bler, table=table, bits=checked_bits(self.bits))
        if any(isinstance(layer, LinkAdaptation) for layer in layers(self.optimizer)):
            raise UnsupportedProblemError(f"LinkAdaptation would act twice on {self.optimizer!r}: use it once")

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """The optimizer's design, with the rates that arrive."""
        check_realization(realization)
        solution = scored_solve(self.optimizer, realization, rng)
        blocks = TransportBlocks(
            solution,
            believed_sinrs(solution, realization),
            np.zeros(realization.num_users) if self._loop is None else self._loop.offsets_db - self._loop.retries_db,
            uplink=Layout(realization).is_uplink,
            bler=self.bler,
            table=self.table,
            bits=self.bits,
        )
        return with_coding(solution, blocks)

    def _estimate(self, realization: Realization, generator: np.random.Generator) -> Realization:
        return realization

    def _for_users(self, users: Sequence[int]) -> dict[str, Any]:
        return {} if self._loop is None else {"_loop": OuterLoop(*(each[users] for each in self._loop))}

    def _after_slot(self, served: Index, total: int, solution: Solution) -> dict[str, Any]:
        if (arrivals := delivery_of(solution).arrivals) is None:
            return {}
        offsets_db, retries_db, successes = np.zeros((3, total)) if self._loop is None else np.array(self._loop)
        sent, arrived = arrivals.blocks > 0, np.maximum(1 - arrivals.losses / np.maximum(arrivals.blocks, 1), 0)
        steps_db = np.maximum(FIRST_STEP_DB / np.sqrt(1 + successes[served]), LAST_STEP_DB)
        offsets_db[served] += steps_db * (arrivals.losses - self.bler * arrivals.blocks)
        retries_db[served] = np.where(sent, retries_db[served] * arrived, retries_db[served] + RETRY_STEP_DB)
        successes[served] += sent * arrived
        return {"_loop": OuterLoop(offsets_db.clip(LEAST_OFFSET_DB, MOST_OFFSET_DB), retries_db, successes)}
