"""What optimizers and wrappers may know of a solution, beyond what users see."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.objectives import Outcome
from pyirs.model.realization import Realization
from pyirs.model.solution.base import Received, Solution
from pyirs.model.solution.reception import Decoding, Reception


class DesignView:
    """A view of a solution of any scheme."""

    __slots__ = ("of",)

    def __init__(self, solution: Solution) -> None:
        self.of: Any = solution

    @property
    def outcome(self) -> Outcome | None:
        """What the objective was given. None for the default objective."""
        return self.of._outcome

    @property
    def violation(self) -> float:
        """By how much it misses a CustomObjective's constraints."""
        return self.of._violation

    @property
    def surface_w(self) -> float:
        """What active surfaces spend."""
        return self.of._surfaces.spent_w

    @property
    def own_settings(self) -> tuple[Configuration, ...]:
        """A configuration for each user, where the surfaces switch with the time shares. Otherwise empty."""
        return getattr(self.of, "slot_configurations", None) or ()

    def configuration_of(self, user: int) -> Configuration:
        """The configuration while this user's stream is sent."""
        return self.own_settings[user] if self.own_settings else self.of.configuration

    @property
    def separates_in_space(self) -> bool:
        return self.of._separates_in_space

    @property
    def longest_chain(self) -> float:
        """The most users that its scheme can separate by cancellation."""
        return self.of._longest_chain

    @property
    def fixed_phases(self) -> Real | None:
        """The phases that ``with_phases`` had folded into the channels that it was scored on."""
        return self.of._scored_on[1]

    @property
    def decoding(self) -> Decoding:
        return self.of._decoding()

    @property
    def reception(self) -> Reception:
        """Every stream's SINR at every decoder. The columns of any common streams follow those of ``beamformers``."""
        return self.of._reception

    @property
    def rate_source(self) -> str:
        """``"scored"`` from the design, ``"adjusted"`` by ``with_rates``, or ``"reported"`` by the user."""
        return self.of._rate_source

    @property
    def received(self) -> Received:
        """The combined channels, the beams and the noise that it was scored with."""
        return self.of._link

    def agreed(self, agreement: float | None) -> Solution:
        """The solution, which has just been built, with its ``agreement`` set."""
        vars(self.of)["agreement"] = agreement
        return self.of

    def with_rates(self, rates: Real) -> Solution:
        """The same design with other (K,) rates, such as those that arrive, and the value that follows from them."""
        changed, objective = copy.copy(self.of), self.of.objective
        rates, outcome = (
            _checks.vector("rates", rates),
            self.outcome or Outcome(self.of.rates, self.of.power_w, 0, 0, None),
        )
        # What eavesdroppers overhear stays the same share of each rate.
        kept = np.divide(outcome.rates, self.of.rates, out=np.ones(len(rates)), where=self.of.rates > 0)
        outcome, counted = (
            outcome._replace(rates=rates * kept),
            np.delete(rates, [*objective.eavesdroppers, *objective.idle]),
        )
        vars(changed).update(
            rates=rates, min_rate=float(counted.min()), sum_rate=float(counted.sum()), upper_bound=None
        )
        vars(changed).update(
            value=objective._value(outcome), _outcome=self.outcome and outcome, _rate_source="adjusted"
        )
        return changed

    def was_scored_on(self, realization: Realization) -> bool:
        return self.of._scored_on[0] is realization._token

    def beams(self, realization: Realization) -> Complex:
        """(N, streams) beams of all that is sent: the users' own streams, then any others."""
        return self.of._all_beams(realization)

    def scaled_beams(self, factors: Real) -> dict[str, Complex]:
        """Arguments of ``evaluate`` that scale each antenna's amplitudes by these (N,) factors."""
        return self.of._scaled_beams(factors)

    def rates_on(self, realization: Realization, channels: Complex) -> Real:
        """(K,) rates on other combined channels, without the checks of ``evaluate``."""
        return self.of._rates(realization, channels)

    def with_surfaces(self, realization: Realization, **changes: Any) -> Solution:
        """A design that was made with no surface to set, as one for the whole of ``realization``."""
        switching = {"slot_phases": None} if "slot_phases" in self.of.design_fields else {}
        return self.of.evaluate(realization, **switching, **changes)

    def with_own_settings(self, realization: Realization, settings: Sequence[Configuration]) -> Solution:
        """Time shares with a configuration each, whose amplifiers are turned down to their budgets over the frame."""
        settings = self.of._turned_down(realization, settings)
        return self.of.evaluate(realization, configuration=settings[0], slot_configurations=settings)

    def on_channels(self, realization: Realization, **changes: Any) -> Solution:
        """The design scored on other channels, on which each amplifier turns itself down to its budget."""
        design, hardware = self.of, Hardware(realization)
        if hardware.amplifies and "slot_configurations" in design.design_fields:
            design = self.with_own_settings(realization, self.own_settings)
        elif hardware.amplifies and "configuration" in design.design_fields:
            changes["configuration"] = hardware.turned_down(design.configuration, self.beams(realization))
        return design.evaluate(realization, **changes)
