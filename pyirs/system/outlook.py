"""What a scheduler knows of a slot before it solves: each user's channel from its own cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.realization import Realization
from pyirs.model.reflection import Configuration
from pyirs.model.solution.base import capacity, powers
from pyirs.optimizers.cells import alone
from pyirs.optimizers.held import amplifies, antenna_powers_w, plain_configuration

ALIGNING_ROUNDS = 3


class Outlook(NamedTuple):
    """Channels scaled so that the cell's power, and the noise with the other cells' mean interference, are 1.

    Attributes:
        fixed: (K, n) over the direct link and any held surfaces, padded with zeros to the largest cell's antennas.
        aligned: (K, n) what the free surfaces would add if they were set for this user alone.
        cells: (K,) each user's cell.
    """

    fixed: Complex
    aligned: Complex
    cells: Index

    def channels(self, groups: Index) -> Complex:
        """(G, S, n) for (G, S) groups of users. S beams from one surface each have about 1 / S of the power of one."""
        return self.fixed[groups] + self.aligned[groups] / np.sqrt(groups.shape[1])

    def rates_alone(self) -> Real:
        return capacity(powers(self.fixed + self.aligned).sum(1))


def outlook(realization: Realization, held: Configuration, free: Sequence[Sequence[int]]) -> Outlook:
    """For surfaces that are ``held`` at a configuration, or of which each cell may set those listed in ``free``."""
    cells, slices, users = realization._cells, realization.slices, realization.num_users
    fixed = np.zeros((users, max(cell.antennas.stop - cell.antennas.start for cell in cells)), complex)
    aligned, cell_of = np.zeros_like(fixed), np.zeros(users, np.intp)
    through, noise_w = _through(realization, held)
    for index, cell in enumerate(cells):
        own = realization.direct[cell.users, cell.antennas]
        if through is not None:
            own = own + _onward(realization, through[cell.users], cell.users, cell.antennas)
        if cell.users and free and free[index]:
            aligned[cell.users, : own.shape[1]], added_w = _aligned(alone(realization, cell, free[index], slices))
            noise_w[cell.users] += added_w
        fixed[cell.users, : own.shape[1]], cell_of[cell.users] = own, index
    starts, sent_w = [cell.antennas.start for cell in cells], antenna_powers_w(realization)
    if len(cells) > 1:
        heard_w = np.add.reduceat(powers(realization.direct) * sent_w, starts, axis=1)
        heard_w[np.arange(users), cell_of] = 0
        noise_w += heard_w @ [float(bool(cell.users)) for cell in cells]
    scale = np.sqrt(np.add.reduceat(sent_w, starts)[cell_of] / noise_w)[:, None]
    return Outlook(fixed * scale, aligned * scale, cell_of)


def _through(realization: Realization, held: Configuration) -> tuple[Complex | None, Real]:
    """The (K, M) rows ``reflected[k] @ Θ_k``, or for a cascade the diagonals, and all (K,) noise."""
    noise_w = np.full(realization.num_users, realization.noise_w)
    if not held:
        return None, noise_w
    rows, reflected = np.ones((realization.num_users, realization.num_elements), complex), realization.reflected
    for surface, part, setting in zip(realization.surfaces, realization.slices, held, strict=True):
        rows[:, part] = surface._scattering(setting).through((rows if reflected is None else reflected)[:, part])
        if surface.amplifies:
            noise_w += surface.noise_w * powers(rows[:, part]).sum(1)
    return rows, noise_w


def _onward(realization: Realization, rows: Complex, users: list[int] | slice, antennas: slice) -> Complex:
    if realization.incident is None:
        return np.einsum("km,kmn->kn", rows, realization.cascade[users, :, antennas])
    return rows @ np.ascontiguousarray(realization.incident[:, antennas])


def _aligned(cell: Realization) -> tuple[Complex, Real | float]:
    """Each user's (K, N) path over the surfaces when they and the beam are matched to it, and the noise that they add.

    Every kind of surface counts as a lossless diagonal one, times an amplifier's even gain.
    """
    rows, noise_w = np.ones(cell.num_elements) if cell.reflected is None else cell.reflected, 0.0
    if amplifies(cell):
        settings = zip(cell.surfaces, plain_configuration(cell, np.zeros(cell.num_elements)), strict=True)
        gains = [abs(setting) if each.amplifies else np.ones(each.elements) for each, setting in settings]
        rows = rows * np.concatenate(gains)
        noise_w = powers(rows) @ np.concatenate([np.full(each.elements, each.noise_w) for each in cell.surfaces])
    direct, everyone = cell.direct, slice(None)
    total = np.where(direct.any(1, keepdims=True), direct, np.exp(1j * np.arange(cell.num_antennas) ** 2))
    for _ in range(ALIGNING_ROUNDS):
        beams = total.conj()
        lit = np.einsum("kmn,kn->km", cell.cascade, beams) if cell.incident is None else beams @ cell.incident.T
        turns = _unit((direct * beams).sum(1, keepdims=True)) * _unit(rows * lit).conj()
        path = _onward(cell, rows * turns, everyone, everyone)
        total = direct + path
    return path, noise_w


def _unit(values: Complex) -> Complex:
    sizes = np.abs(values)
    return np.divide(values, sizes, out=np.ones_like(values), where=sizes > 1e-300)
