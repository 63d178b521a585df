"""What a scheduler knows of a slot before it solves: each user's channel from its own cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Complex, Index, Real
from pyirs.model.realization import Realization
from pyirs.model.reflection import Configuration
from pyirs.model.solution.base import capacity, powers
from pyirs.optimizers.held import amplifies, antenna_powers_w, plain_configuration

ALIGNING_ROUNDS = 3
BLOCK = 2**16  # entries of the cascade that are formed at once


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
    cells, everyone = realization._cells, np.arange(realization.num_users)
    cell_of = everyone * 0 if realization.serving is None else realization.serving
    antennas, exists = _padded([[cell.antennas] for cell in cells])
    fixed = realization.direct[everyone[:, None], antennas[cell_of]] * exists[cell_of]
    aligned, noise_w = np.zeros_like(fixed), np.full(len(everyone), realization.noise_w)
    if held:
        _add_held(realization, held, fixed, noise_w)
    elif any(free):
        _add_aligned(realization, free, cell_of, fixed, aligned, noise_w)
    starts, sent_w = antennas[:, 0], antenna_powers_w(realization)
    if len(cells) > 1:
        heard_w = np.add.reduceat(powers(realization.direct) * sent_w, starts, axis=1)
        heard_w[everyone, cell_of] = 0
        noise_w += heard_w @ [float(bool(cell.users)) for cell in cells]
    scale = np.sqrt(np.add.reduceat(sent_w, starts)[cell_of] / noise_w)[:, None]
    return Outlook(fixed * scale, aligned * scale, cell_of)


def _add_held(realization: Realization, held: Configuration, channels: Complex, noise_w: Real) -> None:
    incident, reflected = realization.incident, realization.reflected
    rows = np.empty((realization.num_users, realization.num_elements), complex)
    for surface, part, setting in zip(realization.surfaces, realization.slices, held, strict=True):
        links = np.ones_like(rows[:, part]) if reflected is None else reflected[:, part]
        rows[:, part] = through = surface._scattering(setting).through(links)
        if surface.amplifies:
            noise_w += surface.noise_w * powers(through).sum(1)
    for _, antennas, users in realization._cells:
        if incident is None:
            paths = np.einsum("km,kmn->kn", rows[users], realization.cascade[users, :, antennas])
        else:
            paths = rows[users] @ np.ascontiguousarray(incident[:, antennas])
        channels[users, : paths.shape[1]] += paths


def _add_aligned(
    realization: Realization,
    free: Sequence[Sequence[int]],
    cell_of: Index,
    direct: Complex,
    aligned: Complex,
    noise_w: Real,
) -> None:
    """Every kind of surface counts as a lossless diagonal one, times an amplifier's even gain."""
    surfaces, slices = realization.surfaces, realization.slices
    gains, element_noise_w = np.ones(realization.num_elements), np.zeros(realization.num_elements)
    if amplifies(realization):
        for surface, part, setting in zip(surfaces, slices, plain_configuration(realization, gains), strict=True):
            if surface.amplifies:
                gains[part], element_noise_w[part] = abs(setting), surface.noise_w
    antennas, has_antenna = _padded([[cell.antennas] for cell in realization._cells])
    elements, has_element = _padded([[slices[index] for index in indices] for indices in free])
    gains = gains[elements] * has_element
    onward = (gains[:, :, None] * has_antenna[:, None]).astype(complex)
    if realization.incident is not None:
        onward *= realization.incident[elements[:, :, None], antennas[:, None]]
    blocks = min(len(direct), 1 + len(direct) * onward[0].size // BLOCK)
    for users in np.array_split(np.arange(len(direct)), blocks):
        cells = cell_of[users]
        if realization.reflected is None:
            links = realization.cascade[users[:, None, None], elements[cells, :, None], antennas[cells, None]]
        else:
            links = realization.reflected[users[:, None], elements[cells]][:, :, None]
            noise_w[users] += (powers(links[:, :, 0] * gains[cells]) * element_noise_w[elements[cells]]).sum(1)
        aligned[users] = _best_paths(direct[users], links * onward[cells])


def _best_paths(direct: Complex, cascade: Complex) -> Complex:
    """(K, n) sums of the (K, m, n) cascade, each with the phases and the beam that suit its user best."""
    total = np.where(direct.any(1, keepdims=True), direct, np.exp(1j * np.arange(direct.shape[1]) ** 2))
    for _ in range(ALIGNING_ROUNDS):
        beams = total.conj()
        turns = _unit((direct * beams).sum(1, keepdims=True)) * _unit((cascade @ beams[:, :, None])[:, :, 0]).conj()
        paths = (turns[:, None] @ cascade)[:, 0]
        total = direct + paths
    return paths


def _padded(spans: Sequence[Sequence[slice]]) -> tuple[Index, NDArray[np.bool_]]:
    """One row for each list of spans, with the indices that they cover, and which entries are not padding."""
    lengths = np.array([sum(part.stop - part.start for part in parts) for parts in spans])
    exists = np.arange(lengths.max()) < lengths[:, None]
    indices = np.zeros(exists.shape, np.intp)
    indices[exists] = np.concatenate([np.arange(part.start, part.stop) for parts in spans for part in parts])
    return indices, exists


def _unit(values: Complex) -> Complex:
    values = values + 1e-200  # so that 0 has a phase
    return values * (1 / np.abs(values))
