"""From a realization to its bound."""

import math

import numpy as np

from pyirs._arrays import Complex
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.certificate.gains import largest_gain
from pyirs.optimizers.certificate.noma_orders import OrderSearch
from pyirs.optimizers.certificate.noma_power import Streams

CLOSE_ENOUGH = 1e-5  # work stops once the bound is within this share of the known rate
LEAST_GAIN = 1e-100  # weaker users are credited with this gain, so that nothing underflows


def upper_bound(realization: Realization, solution: Solution) -> float:
    """A ``min_rate`` in bit/s/Hz that no NOMA design beats, whatever its phases, beamformers and order.

    It holds for all reflections of magnitude at most 1, so also for B-bit and lossy surfaces.
    ``solution`` only tells when to stop: a poor one costs time, and no solution can make the bound wrong.
    """
    users = range(realization.num_users)
    gains = [largest_gain(_links(realization, user)) for user in users]
    if min(gains) == 0:
        return 0.0
    gains = [max(gain, LEAST_GAIN) for gain in gains]
    streams = Streams(len(users), realization.sic_residual if len(users) > 1 else 0.0)  # one user cancels nothing
    level = streams.last_user_limit(max(gains))
    if realization.num_antennas > 1:
        rising = sorted(gains)
        return streams.rate(streams.limit(lambda level: streams.beamformed_power(level, rising), level))
    search = OrderSearch(np.hstack([_links(realization, user) for user in users]), gains, streams)
    return streams.rate(search.run(level, good_enough=solution.min_rate * (1 + CLOSE_ENOUGH)))


def _links(realization: Realization, user: int) -> Complex:
    """(M + 1, N) rows such that the user's channel is ``[1, *coefficients] @ rows``."""
    if realization.incident is None or realization.reflected is None:
        cascade = realization.cascade[user]
    else:
        cascade = realization.reflected[user, :, None] * realization.incident
    scale = math.sqrt(realization.power_w / realization.noise_w)
    return scale * np.concatenate([realization.direct[user, None], cascade])
