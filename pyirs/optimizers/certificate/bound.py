"""From a realization to its bound, or to None where the problem is not covered."""

from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.certificate import noma, oma, sdma
from pyirs.optimizers.certificate.channel_rows import COVERED_SURFACES, ChannelRows

CLOSE_ENOUGH = 1e-5  # work stops once the bound is within this share of the known rate
SCHEMES = {"noma": noma.bound, "sdma": sdma.bound, "oma": oma.static_bound, "dynamic_oma": oma.dynamic_bound}


def upper_bound(scheme: str, realization: Realization, solution: Solution) -> float | None:
    """A ``min_rate`` in bit/s/Hz that no design of the scheme beats, or None for a problem that is not covered.

    ``solution`` tells who only listens, and whether NOMA's users form one chain: a search that may form others must
    not ask. Its design only tells where to start and when to stop, so a poor one cannot make the bound wrong.
    """
    if not Layout(realization).is_scalar or Layout(realization).is_coupled:
        return None
    users = [user for user in range(realization.num_users) if user not in solution.objective.eavesdroppers]
    if not all(isinstance(surface, COVERED_SURFACES) for surface in realization.surfaces):
        return None
    if scheme != "sdma" and realization.serving is not None and len(set(realization.serving[users])) > 1:
        return None
    if scheme == "noma" and not any(set(users) <= set(cluster) for cluster in solution.clusters):
        return None
    model = ChannelRows(Layout(realization).select(users=users), solution)
    if min(model.gains) == 0:
        return 0.0
    return SCHEMES[scheme](model, solution.min_rate * (1 + CLOSE_ENOUGH))
