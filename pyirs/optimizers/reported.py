"""A baseline whose rates are the user's own formula."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.objectives import MAX_MIN
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution import Solution

_OF_A_DESIGN = {*Solution.design_fields, "coefficients", "configuration", "streams", "sinr", "combiners", "clusters"}
_OF_A_DESIGN |= {"scattering", "_link", "_surfaces", "_reception"}


class NoDesignError(AttributeError):
    """A part of a design was asked of rates that have none."""


class ReportedRates(Solution):
    """Rates from your own formula, such as a relay's, for an optimizer's ``solve`` to return. Immutable.

    pyirs cannot check them, so tables, legends and files mark them as reported. There is no design behind them: no
    ``phases``, ``beamformers`` or ``sinr``. ``value`` is ``min_rate``.

    Args:
        realization: The channels that the formula was given.
        rates: (K,) bit/s/Hz, by user.
        power_w: The transmit power that the baseline spends, in watts. It may pass the budget, as when a relay has its
            own. By default it is the budget.
    """

    design_fields: ClassVar = ()
    _rate_source = "reported"
    _useful_hz: float | None

    def __init__(self, realization: Realization, *, rates: ArrayLike, power_w: float | None = None) -> None:
        check_realization(realization)
        rates = _checks.vector("rates", rates)
        _checks.shaped("rates", rates, (realization.num_users,), "(K,)")
        if not (np.isfinite(rates) & (rates >= 0)).all():
            raise ValueError(f"rates={rates} are no rates: give finite numbers of at least 0, in bit/s/Hz")
        self.__dict__.update(
            rates=rates,
            min_rate=float(rates.min()),
            sum_rate=float(rates.sum()),
            value=float(rates.min()),
            power_w=realization.power_w if power_w is None else _checks.within("power_w", power_w, 0, 1e300),
            objective=MAX_MIN,
            history=_checks.vector("history", [rates.min()]),
            status="converged",
            upper_bound=None,
            _useful_hz=realization.bandwidth_hz and realization.bandwidth_hz / (1 + realization.cyclic_prefix),
        )

    @property
    def rates_mbps(self) -> Real:
        """(K,) ``rates × bandwidth_hz / (1 + cyclic_prefix)`` in Mbit/s."""
        if self._useful_hz is None:
            raise AttributeError("rates_mbps needs a bandwidth: give the network or the realization a bandwidth_hz")
        return self.rates * (self._useful_hz / 1e6)

    def evaluate(self, realization: Realization, **changes: Any) -> Self:
        """Refused, since only your formula knows the rates on other channels."""
        raise UnsupportedProblemError(
            "ReportedRates has no design to score on other channels, as a wrapper would: apply your formula to them"
        )

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        return self.evaluate(realization).rates

    def __getattribute__(self, name: str) -> Any:
        if name in _OF_A_DESIGN:
            raise NoDesignError(f"ReportedRates has rates and power_w, but no design and so no {name.lstrip('_')}")
        return super().__getattribute__(name)

    def __repr__(self) -> str:
        rates = ", ".join(f"{rate:.4g}" for rate in self.rates)
        return f"<ReportedRates rates=[{rates}] bit/s/Hz, power_w={self.power_w:.4g}>"
