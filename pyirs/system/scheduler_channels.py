"""What a scheduler knows of a slot before it solves: each user's channel from its own cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Complex, Index, Real
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution.base import capacity, powers
from pyirs.optimizers.lone_user import aligned_paths

BLOCK = 2**16  # entries of the cascade that are formed at once


class SchedulerChannels(NamedTuple):
    """Channels scaled so that the cell's power, and the noise with the other cells' mean interference, are 1.

    Attributes:
        fixed: (K, n) over the direct link and any fixed surfaces, padded with zeros to the largest cell's antennas.
        aligned: (K, n) what the free surfaces would add if they were set for this user alone.
        cells: (K,) each user's cell.
    """

    fixed: Complex
    aligned: Complex
    cells: Index

    def of_groups(self, groups: Index) -> Complex:
        """(G, S, n) for (G, S) groups of users. S beams from one surface each have about 1 / S of the power of one."""
        return self.fixed[groups] + self.aligned[groups] / np.sqrt(groups.shape[1])

    def rates_alone(self) -> Real:
        return capacity(powers(self.fixed + self.aligned).sum(1))


def scheduler_channels(
    realization: Realization, configuration: Configuration, free: Sequence[Sequence[int]]
) -> SchedulerChannels:
    """For surfaces that are fixed at a ``configuration``, or of which each cell may set those listed in ``free``."""
    layout, everyone = Layout(realization), np.arange(realization.num_users)
    cells = layout.cells
    cell_of = everyone * 0 if realization.serving is None else realization.serving
    antennas, exists = _padded([[cell.antennas] for cell in cells])
    fixed = realization.direct[everyone[:, None], antennas[cell_of]] * exists[cell_of]
    aligned, noise_w = np.zeros_like(fixed), np.full(len(everyone), realization.noise_w)
    if configuration:
        _add_fixed(realization, configuration, fixed, noise_w)
    elif any(free):
        _add_aligned(realization, free, cell_of, fixed, aligned, noise_w)
    starts, sent_w = antennas[:, 0], layout.antenna_powers_w
    if len(cells) > 1:
        heard_w = np.add.reduceat(powers(realization.direct) * sent_w, starts, axis=1)
        heard_w[everyone, cell_of] = 0
        noise_w += heard_w @ [float(bool(cell.users)) for cell in cells]
    scale = np.sqrt(np.add.reduceat(sent_w, starts)[cell_of] / noise_w)[:, None]
    return SchedulerChannels(fixed * scale, aligned * scale, cell_of)


def _add_fixed(realization: Realization, configuration: Configuration, channels: Complex, noise_w: Real) -> None:
    """Only each user's own cell is computed, which in a large network is a small part of all channels."""
    layout, scatterings = Layout(realization), Hardware(realization).scatterings(configuration)
    reflected, rest = layout.factors()
    rows = np.ones(rest.shape[:2], complex) if reflected is None else reflected.copy()
    for surface, part, scattering in zip(realization.surfaces, realization.slices, scatterings, strict=True):
        assert scattering is not None
        rows[:, part] = through = scattering.through(rows[:, part])
        if surface.amplifies:
            noise_w += surface.noise_w * powers(through).sum(1)
    for _, antennas, users in layout.cells:
        if reflected is None:
            paths = np.einsum("km,kmn->kn", rows[users], rest[users, :, antennas])
        else:
            paths = rows[users] @ np.ascontiguousarray(rest[0, :, antennas])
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
    layout, hardware, slices = Layout(realization), Hardware(realization), realization.slices
    antennas, has_antenna = _padded([[cell.antennas] for cell in layout.cells])
    elements, has_element = _padded([[slices[index] for index in indices] for indices in free])
    gains, element_noise_w = np.ones(realization.num_elements), np.zeros(realization.num_elements)
    if hardware.amplifies:
        for surface, part, setting in zip(realization.surfaces, slices, hardware.plain(gains), strict=True):
            if surface.amplifies:
                gains[part], element_noise_w[part] = abs(setting), surface.noise_w
        reflected = np.take_along_axis(layout.hops[1], elements[cell_of], 1)
        noise_w += (powers(reflected) * ((gains**2 * element_noise_w)[elements] * has_element)[cell_of]).sum(1)
    factors = (gains[elements] * has_element)[:, :, None] * has_antenna[:, None]
    blocks = min(len(direct), 1 + len(direct) * factors[0].size // BLOCK)
    for users in np.array_split(np.arange(len(direct)), blocks):
        cells = cell_of[users]
        cascade = layout.cascade_block(users[:, None, None], elements[cells, :, None], antennas[cells, None])
        aligned[users] = aligned_paths(direct[users], cascade * factors[cells])


def _padded(spans: Sequence[Sequence[slice]]) -> tuple[Index, NDArray[np.bool_]]:
    """One row for each list of spans, with the indices that they cover, and which entries are not padding."""
    lengths = np.array([sum(part.stop - part.start for part in parts) for parts in spans])
    exists = np.arange(lengths.max()) < lengths[:, None]
    indices = np.zeros(exists.shape, np.intp)
    indices[exists] = np.concatenate([np.arange(part.start, part.stop) for parts in spans for part in parts])
    return indices, exists
