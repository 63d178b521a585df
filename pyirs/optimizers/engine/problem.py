"""A realization and a goal, in the form that the compiled climb takes."""

import math
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.climb import Climb
from pyirs._ext.paths import Paths
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution

NO_CHANNEL = 1e-100  # a mean SNR below this counts as none
SHORTFALL = 1e-9  # the share by which a rate may miss its demand, for rounding
AMPLITUDE_KNOTS = 256
ALL = slice(None)


class Problem:
    """Maximize ``min_k R_k / demands[k]`` if ``weights`` is None, else ``Σ weights[k] R_k`` with ``R_k ≥ demands[k]``.

    Rates are in nats, and the channels are scaled so that power = noise = 1. Users with no channel, and users
    of whom the goal asks nothing, are left out: ``served`` lists the rest, and ``demands`` and ``weights`` follow it.
    Elements that reach nobody are left out too: ``lit`` picks the rest.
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
        self.lit: slice | Index = ALL
        self.paths = self._paths(ALL)
        wanted = [k for k, demand in enumerate(demands) if demand or (weights and weights[k])]
        gains = self.paths.mean_gains
        self.served = [k for k in wanted if gains[k] > NO_CHANNEL]
        self.users = len(self.served)
        self.serves_all = self.users == realization.num_users
        self.hopeless = self.users < len(wanted) and any(demands[k] for k in wanted if k not in self.served)
        self.demands, self.weights, self.weight_scale = demands, weights, 1.0
        if self.served and (self.paths.dark_elements or not self.serves_all):
            self.lit = np.delete(np.arange(realization.num_elements), self.paths.dark_elements)
            self.paths = self._paths(self.served)
            self.demands = [demands[k] for k in self.served]
        if weights:
            self.weight_scale = max((weights[k] for k in self.served), default=0) or 1.0
            self.weights = [weights[k] / self.weight_scale for k in self.served]
        self.levels: Real | None = None  # None on ideal surfaces; else each element's count of phases, 0 for any
        for surface in realization.surfaces:
            if surface.bits is not None or surface.amplitude is not None:
                self._describe_hardware()
                break

    @property
    def is_fair(self) -> bool:
        """Whether the goal is the plain max-min rate."""
        return self.weights is None and min(self.demands) == max(self.demands)

    def start_from(self, hint: Solution) -> tuple[Real, Complex, Real]:
        """A solution's phases, with the served users' beamformers and powers."""
        beamformers = hint.beamformers[:, self.served]
        phases = hint.phases[: self.realization.num_elements][self.lit]
        return phases, beamformers, np.linalg.norm(beamformers, axis=0) ** 2

    def by_user(self, values: Any) -> Any:
        """An array whose last axis follows ``served``, widened with zeros for the other users."""
        return values if self.serves_all else _widened(values, self.served, self.realization.num_users)

    def in_root_watts(self, beamformers: Complex) -> Complex:
        return beamformers * math.sqrt(self.power_w)

    def report(self, climb: Climb) -> dict[str, Any]:
        """The phases, history and status of a climb, as arguments of a Solution."""
        phases, scores = climb.best_phases(), climb.history()
        if scores[0] < 0:  # the demands were not met yet, or the first phases cancelled every channel
            scores = np.append(scores[:-1][scores[:-1] >= 0], max(scores[-1], 0))
        return {
            "phases": phases if self.lit is ALL else _widened(phases, self.lit, self.realization.num_elements),
            "history": scores * (0 if self.hopeless else self.weight_scale / math.log(2)),
            "status": "converged" if climb.converged else "max_iterations",
        }

    def _paths(self, users: slice | list[int]) -> Paths:
        links, scale = self.realization, math.sqrt(self.power_w / self.realization.noise_w)
        if links.incident is None or links.reflected is None:
            return Paths(links.direct[users], None, links.cascade[users][:, self.lit], scale)
        return Paths(links.direct[users], links.reflected[users][:, self.lit], links.incident[None, self.lit], scale)

    def _describe_hardware(self) -> None:
        surfaces = self.realization.surfaces
        owners = np.repeat(np.arange(len(surfaces)), [surface.elements for surface in surfaces])[self.lit]
        levels = np.array([2.0**surface.bits if surface.bits else 0.0 for surface in surfaces])[owners]
        lossy = np.array([surface.amplitude is not None for surface in surfaces])[owners].any()
        if lossy:
            knots = np.arange(AMPLITUDE_KNOTS) * (2 * np.pi / AMPLITUDE_KNOTS)
            ends = np.searchsorted(owners, np.arange(len(surfaces)), side="right")
            self.paths.set_amplitudes(np.array([surface.amplitudes(knots) for surface in surfaces]), ends)
        if lossy or levels.any():
            self.levels = levels


def _widened(values: Any, places: Any, length: int) -> Any:
    widened = np.zeros((*values.shape[:-1], length), values.dtype)
    widened[..., places] = values
    return widened
