"""Designs that are made on an estimate of the channels."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.layout import Layout
from pyirs.model.origin import apart_from
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.optimizers.base import (
    FEATURES,
    UnsupportedProblemError,
    check_realization,
    checked_solve,
)
from pyirs.optimizers.climbing import ClimbingOptimizer
from pyirs.optimizers.engine.robust import robust_design
from pyirs.optimizers.estimation import ChannelPosterior, estimate
from pyirs.optimizers.wrappers.delivery import carried_over
from pyirs.optimizers.wrappers.layers import Wrapper

LEAST_OUTAGE = 1e-3


@dataclass(frozen=True, repr=False)
class ImperfectCSI(Wrapper):
    """Designs on an estimate of the channels, and is scored on the true ones.

    The estimate is ``ĥ = h + e``, as least squares gives it, with independent Gaussian errors
    ``e ~ CN(0, ν mean|h|²)`` and ``ν = 10^(nmse_db / 10)``. Here h is, in turn, each user's direct link from each
    station and its cascade through each surface, and the mean is over the entries of h, which span the user's
    antennas and the subcarriers. A blocked link is known to be blocked. If any surface is active, connected or coupled,
    the two hops of every surface are estimated instead, each with ``√(1 + ν) − 1``, so that their product has ν. The
    coupling is known. An active surface turns itself down to its budget on the true channels.

    ``rates`` and ``value`` are the true ones. ``status`` and ``history`` are what the optimizer believed, so a demand
    that it reports as met may be missed: compare ``rates`` with the demand. ``upper_bound`` is None.

    Args:
        optimizer: Takes the estimate for the truth, unless ``robust``.
        nmse_db: The normalized mean squared error ``E‖e‖² / ‖h‖²`` in dB, from -300 to 60.
        robust: Maximize the objective's mean over the channels that could lie behind the estimate. Demands then hold
            for the mean rates. It needs a :class:`JointOptimizer`, :class:`SDMAOptimizer`, :class:`RSMAOptimizer` or
            :class:`OMAOptimizer`, and a narrowband downlink to one antenna each, with no ``coupling`` or ``service``.
            The estimate is the same either way.
        outage: With ``robust``, for an objective with demands on rates: the probability, from 0.001 to 0.5, with which
            any of them may be missed. Where no design is found that keeps it, the status is ``"infeasible"``.
    """

    _: KW_ONLY
    nmse_db: float
    robust: bool = False
    outage: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(
            nmse_db=_checks.within("nmse_db", self.nmse_db, -300, 60), robust=_checks.flag("robust", self.robust)
        )
        if self.robust and not isinstance(self.optimizer, ClimbingOptimizer):
            raise UnsupportedProblemError(
                f"robust=True does not cover {type(self.optimizer).__name__}: give a JointOptimizer, SDMAOptimizer, "
                "RSMAOptimizer or OMAOptimizer, and put WithoutIRS, RandomPhases or PerCell around ImperfectCSI"
            )
        if self.outage is not None:
            vars(self).update(outage=_checks.within("outage", self.outage, LEAST_OUTAGE, 0.5))
            objective = getattr(self.optimizer, "objective", None) if self.robust else None
            if not (objective and np.any(getattr(objective, "min_rate", getattr(objective, "rate", 0)))):
                raise ValueError(
                    f"outage={self.outage!r} needs robust=True and an objective with demands: "
                    "MinPower, or SumRate or EnergyEfficiency with a min_rate"
                )

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """The optimizer's solution, scored on ``realization``. The errors are drawn first, so rivals meet the same
        ones."""
        check_realization(realization)
        generator = _checks.generator(rng)
        design = self._design(self._estimate(realization, generator), generator)
        return carried_over(design, DesignView(design).on_channels(realization))

    def _estimate(self, realization: Realization, generator: np.random.Generator) -> Realization:
        return estimate(realization, 10 ** (self.nmse_db / 10), apart_from(realization, generator))

    def _design(self, estimated: Realization, generator: np.random.Generator) -> Solution:
        """Sees the estimate alone."""
        if not (self.robust and isinstance(self.optimizer, ClimbingOptimizer)):
            return checked_solve(self.optimizer, estimated, generator)
        if features := [name for name, has in FEATURES.items() if has(Layout(estimated))]:
            raise UnsupportedProblemError(f"robust=True does not support {features[0]}: use robust=False")
        posterior = ChannelPosterior(estimated, 10 ** (self.nmse_db / 10))
        naive = checked_solve(self.optimizer, posterior.for_design(), generator)
        return robust_design(self.optimizer._scheme(estimated), posterior, naive, self.outage)
