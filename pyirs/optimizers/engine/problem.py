"""A realization and a goal, in the form that the compiled climb takes."""

import math
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climb import Climb
from pyirs._ext.paths import Paths
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution

NO_CHANNEL = 1e-100  # a mean SNR below this counts as none
SHORTFALL = 1e-9  # the share by which a rate may miss its demand, for rounding
AMPLITUDE_KNOTS = 256


class Problem:
    """Maximize ``min_k R_k / demands[k]`` if ``weights`` is None, else ``Σ weights[k] R_k`` with ``R_k ≥ demands[k]``.

    Rates are in nats, and the channels are scaled so that power = noise = 1. Users with no channel, and users
    of whom the goal asks nothing, are left out: ``served`` lists the rest, and ``demands`` and ``weights`` follow it.
    """

    def __init__(
        self,
        realization: Realization,
        demands: list[float],
        weights: list[float] | None = None,
        power_w: float | None = None,
    ) -> None:
        self.realization = realization
        self.power_w = power_w or realization.power_w
        self.has_levels = self.has_amplitudes = False
        for surface in realization.surfaces if realization.num_elements else ():
            self.has_levels |= surface.bits is not None
            self.has_amplitudes |= surface.amplitude is not None
        self.paths = self._paths(slice(None))
        wanted = [k for k, demand in enumerate(demands) if demand or (weights and weights[k])]
        gains = self.paths.mean_gains
        self.served = [k for k in wanted if gains[k] > NO_CHANNEL]
        self.users = len(self.served)
        self.serves_all = self.users == realization.num_users
        self.hopeless = self.users < len(wanted) and any(demands[k] for k in wanted if k not in self.served)
        self.demands, self.weights, self.weight_scale = demands, weights, 1.0
        if self.served and not self.serves_all:
            self.paths = self._paths(self.served)
            self.demands = [demands[k] for k in self.served]
        if weights:
            self.weight_scale = max((weights[k] for k in self.served), default=0) or 1.0
            self.weights = [weights[k] / self.weight_scale for k in self.served]

    @property
    def is_fair(self) -> bool:
        """Whether the goal is the plain max-min rate."""
        return self.weights is None and min(self.demands) == max(self.demands)

    def levels(self) -> Real:
        """(M,) how many phase levels each element has; 0 for a continuous one."""
        surfaces = self.realization.surfaces
        return np.repeat([2.0**s.bits if s.bits else 0.0 for s in surfaces], [s.elements for s in surfaces])

    def start_from(self, hint: Solution) -> tuple[Real, Complex, Real]:
        """A solution's phases, with the served users' beamformers and powers."""
        beamformers = hint.beamformers[:, self.served]
        return hint.phases[: self.paths.elements], beamformers, np.linalg.norm(beamformers, axis=0) ** 2

    def by_user(self, values: Any) -> Any:
        """An array whose last axis follows ``served``, widened with zeros for the other users."""
        if self.serves_all:
            return values
        widened = np.zeros((*values.shape[:-1], self.realization.num_users), values.dtype)
        widened[..., self.served] = values
        return widened

    def in_root_watts(self, beamformers: Complex) -> Complex:
        return beamformers * math.sqrt(self.power_w)

    def report(self, climb: Climb) -> dict[str, Any]:
        """The phases, history and status of a climb, as arguments of a Solution."""
        scores = climb.history()
        if self.weights:
            scores = scores[scores >= 0]  # before that, the demands were not met
        return {
            "phases": climb.best_phases(),
            "history": scores * (0 if self.hopeless else self.weight_scale / math.log(2)),
            "status": "converged" if climb.converged else "max_iterations",
        }

    def _paths(self, users: slice | list[int]) -> Paths:
        links, scale = self.realization, math.sqrt(self.power_w / self.realization.noise_w)
        if links.incident is None or links.reflected is None:
            paths = Paths(links.direct[users], None, links.cascade[users], scale)
        else:
            paths = Paths(links.direct[users], links.reflected[users], links.incident[None], scale)
        if self.has_amplitudes:
            knots = np.arange(AMPLITUDE_KNOTS) * (2 * np.pi / AMPLITUDE_KNOTS)
            curves = np.array([surface.amplitudes(knots) for surface in links.surfaces])
            paths.set_amplitudes(curves, np.array([part.stop for part in links.slices], np.intp))
        return paths
