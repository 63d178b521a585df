"""Where a demand starts to take more power than there is."""

from collections.abc import Callable

from pyirs.optimizers.certificate.gains import MARGIN


def limit(least_power: Callable[[float], float], known: float) -> float:
    """A level that is out of reach: where the rising ``least_power`` passes 1, if that is below ``known``."""
    from scipy.optimize import brentq  # slow to load, and only certificates need it

    def excess(share: float) -> float:
        return least_power(share * known) - (1 + MARGIN)

    if not excess(1) > 0:
        return known
    share = brentq(excess, 0, 1, xtol=1e-300, rtol=1e-9, maxiter=1000, disp=False) * (1 + 4e-9)
    return share * known if share < 1 and excess(share) >= 0 else known
