"""A realization as the certificates see it: each user's channel is ``v @ rows``, for a v that all users share."""

import copy
import math
from functools import cached_property

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.surfaces.element import ElementModel
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.surfaces.star import StarModel
from pyirs.optimizers.certificate.gains import largest_gain

COVERED_SURFACES = (SurfaceModel, ElementModel, StarModel)  # diagonal, with an energy of at most 1 for each element
LEAST_GAIN = 1e-100  # weaker users are credited with this gain, so that nothing underflows


class ChannelRows:
    """v holds a 1 for the direct link, then the reflections, and then what STAR elements transmit.

    All stations count as one, with the sum of their budgets. That only adds designs.

    Attributes:
        elements: (L,) for each entry of v, its element. The entries of one element have a total energy of at most 1.
        start: (L,) the v of the known design.
        gains: For each user, a bound on ``‖h‖²``.
    """

    def __init__(self, realization: Realization, solution: Solution) -> None:
        self._realization = realization
        self.users, self.antennas = realization.num_users, realization.num_antennas
        self.sic_residual, self.surfaces = realization.sic_residual, len(realization.surfaces)
        self.elements: Index = np.arange(realization.num_elements + 1)
        self.start = np.ones(len(self.elements), complex)
        self.start[1 : 1 + len(solution.coefficients)] = solution.coefficients
        self._reaches = np.ones((self.users, len(self.elements)), bool)
        for index, (surface, part) in enumerate(zip(realization.surfaces, realization.slices, strict=True)):
            if isinstance(surface, StarModel):
                fronts, behind = np.arange(part.start, part.stop) + 1, np.array(surface.behind)[:, None]
                transmitted = solution.configuration[index][1] if solution.configuration else np.ones(len(fronts))
                self._reaches[:, fronts] = ~behind
                self._reaches = np.hstack([self._reaches, behind.repeat(len(fronts), axis=1)])
                self.elements, self.start = np.append(self.elements, fronts), np.append(self.start, transmitted)
        gains = [largest_gain(self._rows(user)) for user in range(self.users)]
        self.gains = [gain and max(gain, LEAST_GAIN) for gain in gains]

    @cached_property
    def rows(self) -> Complex:
        """(L, K, N), so that the channels are ``tensordot(v, rows, 1)``."""
        return np.stack([self._rows(user) for user in range(self.users)], axis=1)

    @cached_property
    def spans(self) -> Real:
        """(K,) the sums of the rows' lengths, against which rounding is measured."""
        return np.linalg.norm(self.rows, axis=2).sum(0)

    def without_strongest(self, count: int) -> "ChannelRows":
        """What is left beside the ``count`` directions in which the antennas light the surfaces most."""
        cascade = self.rows[1:].reshape(-1, self.antennas)
        directions = np.linalg.eigh(cascade.conj().T @ cascade)[1][:, -count:]
        rest = copy.copy(self)
        rest.rows = self.rows - self.rows @ directions @ directions.conj().T
        rest.spans = self.spans * (1 + count * self.antennas)
        return rest

    def _rows(self, user: int) -> Complex:
        realization = self._realization
        reflected, rest = Layout(realization).factors(slice(user, user + 1))
        cascade = rest[0] if reflected is None else reflected.T * rest[0]
        noise_w = np.broadcast_to(realization.noise_w, self.users)[user]
        rows = np.concatenate([realization.direct[user, None], cascade]) * math.sqrt(realization.power_w / noise_w)
        return rows[self.elements] * self._reaches[user, :, None]
