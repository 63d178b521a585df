"""What a scheduler knows of a slot before it solves: each user's channel from its own cell."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Complex, Index, Real
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution.base import powers
from pyirs.model.stations import spans
from pyirs.optimizers.lone_user import aligned_paths
from pyirs.optimizers.wrappers.interference import mean_interference_w

BLOCK = 2**16  # entries of the cascade that are formed at once


class SchedulerChannels(NamedTuple):
    """One subcarrier's channels, scaled so that the sender's power, and the noise with the interference, are 1.

    Attributes:
        fixed: (K, r, n) over the direct link and any fixed surfaces, padded with zeros to the most antennas that a
            user and a cell have.
        aligned: (K, r, n) what the free surfaces would add if they were set for this user alone.
    """

    fixed: Complex
    aligned: Complex

    def modes(self, sharing: float) -> Complex:
        """(K, modes, n) orthogonal rows, the strongest first, if so many users share the surfaces.

        S beams from one surface each have about 1 / S of the power of one.
        """
        channels = self.fixed + self.aligned / np.sqrt(sharing)
        if channels.shape[1] == 1:
            return channels
        _, values, vectors = np.linalg.svd(channels, full_matrices=False)
        return values[:, :, None] * vectors


def scheduler_channels(
    realization: Realization, configuration: Configuration, free: Sequence[Sequence[int]], shares: Real
) -> list[SchedulerChannels]:
    """For surfaces that are fixed at a ``configuration``, or of which each cell may set those listed in ``free``.

    There is one entry for each subcarrier. ``shares`` is the (K,) share of the slots and subcarriers that each user can
    expect, which tells how many send at once in the uplink, and on how little of the band each spends its budget.
    """
    layout = Layout(realization)
    count, of_band = layout.subcarriers, np.maximum(shares, 1 / layout.subcarriers)
    interference_w = mean_interference_w(realization, shares / of_band) / count
    subcarriers: Any = realization if layout.is_wideband else [realization]
    sent_w = _budgets_w(realization) / count / (of_band if layout.is_uplink else 1)
    return [_on_subcarrier(each, configuration, free, sent_w, interference_w) for each in subcarriers]


def _budgets_w(realization: Realization) -> Real:
    """(K,) the most that can be spent on each user's streams."""
    if realization.user_power_w is not None:
        return realization.user_power_w
    budgets_w = np.array([station.power_w for station in realization.stations])
    if realization.service is not None:
        return realization.service @ budgets_w
    if realization.serving is not None:
        return budgets_w[realization.serving]
    return np.full(realization.num_users, realization.power_w)


def _on_subcarrier(
    realization: Realization,
    configuration: Configuration,
    free: Sequence[Sequence[int]],
    sent_w: Real,
    interference_w: Real,
) -> SchedulerChannels:
    layout = Layout(realization)
    users, terminals = layout.row_users, layout.terminals
    cell_of, (antennas, exists) = terminals.cell_of[users], _padded([[cell.antennas] for cell in layout.cells])
    direct = realization.direct
    if configuration and layout.is_coupled:
        direct, configuration = Hardware(realization).effective(configuration).channels, ()
    fixed = np.take_along_axis(direct, antennas[cell_of], 1) * exists[cell_of]
    aligned, noise_w = np.zeros_like(fixed), (realization.noise_w + interference_w)[users]
    if configuration:
        _add_fixed(realization, configuration, fixed, noise_w)
    elif any(free):
        _add_aligned(realization, free, cell_of, fixed, aligned, noise_w)
    scale = np.sqrt(sent_w[users] / noise_w)[:, None] * (1 if terminals.allowed is None else terminals.allowed[users])
    if not layout.several_antennas:
        return SchedulerChannels((fixed * scale)[:, None], (aligned * scale)[:, None])
    aligned /= np.sqrt(realization.user_antennas)[users, None]  # each antenna's row was aligned by itself
    rows, has_row = _padded([[part] for part in spans(realization.user_antennas)])
    return SchedulerChannels(*((each * scale)[rows] * has_row[:, :, None] for each in (fixed, aligned)))


def _add_fixed(realization: Realization, configuration: Configuration, channels: Complex, noise_w: Real) -> None:
    """Only each user's own cell is computed, which in a large network is a small part of all channels."""
    layout, scatterings = Layout(realization), Hardware(realization).scatterings(configuration)
    (reflected, rest), users = layout.factors(), layout.row_users
    rows = np.ones(rest.shape[:2], complex) if reflected is None else reflected.copy()
    for surface, part, scattering in zip(realization.surfaces, realization.slices, scatterings, strict=True):
        assert scattering is not None
        rows[:, part] = scattering.through(rows[:, part], users)
        if surface.amplifies:
            noise_w += surface.noise_w * _gains_to_receivers(layout, part) @ powers(scattering.front())
    for _, antennas, members in layout.cells:
        own = layout.rows_of(members)
        if reflected is None:
            paths = np.einsum("km,kmn->kn", rows[own], rest[own, :, antennas])
        else:
            paths = rows[own] @ np.ascontiguousarray(rest[0, :, antennas])
        channels[own, : paths.shape[1]] += paths


def _gains_to_receivers(layout: Layout[Realization], elements: slice = slice(None)) -> Real:
    """(R, elements) power gains to the antenna of each row, or in the uplink to a mean antenna of its cell."""
    incident, reflected = layout.hops
    if not layout.is_uplink:
        return powers(reflected[:, elements])
    by_cell = np.array([powers(incident[elements, cell.antennas]).mean(1) for cell in layout.cells])
    return by_cell[layout.terminals.cell_of[layout.row_users]]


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
        heard = np.take_along_axis(_gains_to_receivers(layout), elements[cell_of], 1)
        noise_w += (heard * ((gains**2 * element_noise_w)[elements] * has_element)[cell_of]).sum(1)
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
