"""The paper's Proposition 1 with its Theorem 1."""

from dataclasses import dataclass

import numpy as np

from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution
from pyirs.optimizers.base import Optimizer, UnsupportedProblemError, check_supported
from pyirs.optimizers.climbing import check_unused
from pyirs.optimizers.paper.ordering import rising
from pyirs.optimizers.paper.power import powers_as_beamformers
from pyirs.optimizers.paper.sdr.paths import aligned, rounded, scaled_paths


@dataclass(frozen=True, kw_only=True, repr=False)
class ClosedFormOptimizer(Optimizer):
    """The paper's closed form for one antenna and two users. It tends to the best max-min rate as power grows.

    The surface serves the user whose channel it can make stronger, with
    ``phases[m] = angle(direct[k]) - angle(cascade[k, m])`` (Proposition 1). Theorem 1's powers then give both
    users the same rate. A B-bit surface's phases are rounded before the powers are set.

    It designs for unit amplitudes and perfect cancellation; the rates are those of the true realization.

    Raises:
        UnsupportedProblemError: From ``solve``, unless N = 1, K = 2 and each surface is a :class:`SurfaceModel`.
    """

    _unsupported = ("several stations", "surfaces that are not passive")

    def solve(self, realization: Realization, rng: Seed = None) -> NOMASolution:
        """The design for ``realization``. It draws no random numbers."""
        check_supported(self, realization)
        check_unused(rng)
        if (realization.num_antennas, realization.num_users) != (1, 2):
            raise UnsupportedProblemError(
                f"ClosedFormOptimizer needs N = 1 antenna and K = 2 users, but realization has "
                f"N = {realization.num_antennas} and K = {realization.num_users}: use JointOptimizer"
            )
        paths = scaled_paths(realization)[:, :, 0]
        favoured = rising(np.abs(paths).sum(1))[-1]
        phases, reflection = rounded(realization, aligned(paths[favoured]))
        gains = np.abs(paths @ reflection) ** 2
        order = rising(gains)
        beamformers = powers_as_beamformers(gains[order])[:, np.argsort(order)] * np.sqrt(realization.power_w)
        return NOMASolution(realization, phases=phases, beamformers=beamformers, order=order)
