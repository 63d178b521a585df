"""From a realization to its bound."""

from typing import Any

from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.certificate import noma, oma, sdma
from pyirs.optimizers.certificate.links import Links

CLOSE_ENOUGH = 1e-5  # work stops once the bound is within this share of the known rate
SCHEMES = {"noma": noma.bound, "sdma": sdma.bound, "oma": oma.static_bound, "dynamic_oma": oma.dynamic_bound}


def upper_bound(scheme: Any, realization: Any, solution: Any = None) -> float | None:
    if solution is None:
        scheme, realization, solution = "noma", scheme, realization
    return _upper_bound(scheme, realization, solution)


def _upper_bound(scheme: str, realization: Realization, solution: Solution) -> float | None:
    """A ``min_rate`` in bit/s/Hz that no design of the scheme beats, or None for a problem that is not covered.

    It holds for all reflections of magnitude at most 1, so also for B-bit and lossy surfaces. The design in
    ``solution`` only tells where to start and when to stop: a poor one costs time, and cannot make the bound wrong.
    """
    links = Links(realization, solution)
    if min(links.gains) == 0:
        return 0.0
    return SCHEMES[scheme](links, solution.min_rate * (1 + CLOSE_ENOUGH))
