"""One round of pilots: who sends which sequence, what the stations hear, and what they make of it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution.base import powers
from pyirs.model.stations import Cell, spans
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.estimation import MAX_CASCADE, ChannelPosterior
from pyirs.optimizers.wrappers.per_cell import owned_surfaces
from pyirs.optimizers.wrappers.pilot_patterns import Patterns


class Estimate(NamedTuple):
    """(F, R, 1 + J, N) direct links and cascades of J groups, and the variance of each entry's error."""

    links: Complex
    variances: Real


class PilotRound:
    """The pilots of one realization. Every array has a first axis of subcarriers, which may be 1.

    Attributes:
        sequences: (F, R) the sequence of each user antenna.
        amplitudes: (F, R) what it sends, against an even share of its power on every subcarrier. 0 where it is silent.
        columns: For each surface, the columns of the patterns that its groups follow.
        symbols: T, the number of sequences times the number of patterns.
    """

    def __init__(
        self, realization: Realization, *, power_w: float, noise_w: float | None, group: int, reuse: int | None
    ) -> None:
        _check_surfaces(realization, group, reuse)
        layout = Layout(realization)
        self.realization, self.group, self.reuse = realization, group, reuse
        self.pilot_snrs = np.broadcast_to(power_w / (noise_w or realization.noise_w), realization.num_users)
        everyone = np.ones((layout.subcarriers, realization.num_users), bool)
        sends = (everyone if layout.assignment is None else layout.assignment)[:, layout.row_users]
        self.amplitudes = sends * np.sqrt(len(sends) / np.maximum(sends.sum(0), 1))
        cells = [layout.rows_of(cell.users) for cell in layout.cells] if reuse else [np.arange(sends.shape[1])]
        self.sequences, most = np.zeros(sends.shape, np.intp), max(1, *(sends[:, rows].sum(1).max() for rows in cells))
        for index, rows in enumerate(cells):
            self.sequences[:, rows] = index % (reuse or 1) * most + np.maximum(sends[:, rows].cumsum(1) - 1, 0)
        self.sequence_count = int(most) * min(reuse or 1, len(cells))
        self.owned = owned_surfaces(realization) if reuse else [list(range(len(realization.surfaces)))]
        self.columns = [slice(0)] * len(realization.surfaces)
        for own in self.owned:
            counts = [1, *(realization.surfaces[index].elements // group for index in own)]
            for index, part in zip(own, spans(counts)[1:], strict=True):
                self.columns[index] = part
        self.pattern_count = max((part.stop for part in self.columns), default=1)
        self.symbols = self.sequence_count * self.pattern_count

    @cached_property
    def patterns(self) -> Patterns:
        surfaces = self.realization.surfaces
        if self.reuse and surfaces:
            return Patterns([(surfaces[0], self.pattern_count - 1)])
        return Patterns([(surface, surface.elements // self.group) for surface in surfaces])

    @cached_property
    def superposed(self) -> Complex:
        """(F, sequences, patterns, N) the sum of all channels that share a sequence and a column of the patterns."""
        realization = self.realization
        shape = (len(self.sequences), self.sequence_count, self.pattern_count, realization.num_antennas)
        if (size := np.prod(shape, dtype=float)) > MAX_CASCADE:
            raise UnsupportedProblemError(
                f"these pilots hold {size:,.0f} numbers, past the limit of {MAX_CASCADE:,}: give a larger group, "
                "or in a network Pilots(PerCell(...), reuse=)"
            )
        mixing = (np.arange(self.sequence_count)[:, None] == self.sequences[:, None]) * self.amplitudes[:, None]
        total = np.zeros(shape, complex)
        total[:, :, 0] = mixing @ realization.direct
        for index, columns in enumerate(self.columns):
            total[:, :, columns] += _grouped(realization, index, self.group, mixing)
        return total

    def least_squares(self, part: Realization, cell: Cell | None, generator: np.random.Generator) -> Estimate:
        """For a ``cell`` and its ``part`` of the realization, or with None for the whole."""
        layout = Layout(self.realization)
        rows = np.arange(self.sequences.shape[1]) if cell is None else layout.rows_of(cell.users)
        antennas, columns = slice(None) if cell is None else cell.antennas, self._columns_of(cell)
        amplitudes = self.amplitudes[:, rows]
        gains = np.divide(1, amplitudes, out=np.zeros(amplitudes.shape), where=amplitudes > 0)[..., None, None]
        clean = self.superposed[np.arange(len(gains))[:, None], self.sequences[:, rows], :, antennas]
        # What is left of the noise once a sequence is correlated. Least squares is linear, so it can be added after.
        deviations = gains / np.sqrt(self.pilot_snrs[layout.row_users[rows]] * self.sequence_count)[:, None, None]
        noise = generator.standard_normal((*clean.shape[:-1], 2 * clean.shape[-1])).view(complex) / np.sqrt(2)
        links = clean[:, :, columns] * gains + self.patterns.least_squares(noise)[:, :, columns] * deviations
        return Estimate(links, np.broadcast_to(deviations**2 * self.patterns.noise_gains[columns, None], links.shape))

    def mmse(self, part: Realization, cell: Cell | None, generator: np.random.Generator) -> Estimate:
        """Least squares, shrunk by each link's share of the power that it shows. Silent antennas stay at 0."""
        links, variances = self.least_squares(part, cell, generator)
        sends = variances > 0
        if self.reuse and cell is not None:
            variances = variances + self._contamination(part, cell)
        signal, errors = np.zeros(links.shape), np.zeros(links.shape)
        groups = spans([1, *(surface.elements // self.group for surface in part.surfaces)])
        for block in (np.s_[:, :, j, n] for j in groups for n in spans([each.antennas for each in part.stations])):
            count = np.maximum(sends[block].sum((0, 2, 3), keepdims=True), 1)
            shown, error = (
                (each * sends[block]).sum((0, 2, 3), keepdims=True) / count
                for each in (powers(links[block]), variances[block])
            )
            # The floor is the uncertainty of that mean: a link that drowns in the noise need not be 0.
            signal[block], errors[block] = np.maximum(shown - error, error / count), error
        shrink = np.divide(signal, signal + errors, out=np.zeros(links.shape), where=sends)
        return Estimate(links * shrink, errors * shrink)

    def _contamination(self, part: Realization, cell: Cell) -> Real:
        """The power that other cells' users and surfaces add to each estimate. Only its mean over a link is used."""
        rows = Layout(self.realization).rows_of(cell.users)
        amplitudes = self.amplitudes[:, rows]
        own = amplitudes[..., None] * np.eye(len(rows))
        cascades = (_grouped(part, index, self.group, own) for index in range(len(part.surfaces)))
        wanted = np.concatenate([(own @ part.direct)[:, :, None], *cascades], 2)
        heard = self.superposed[np.arange(len(own))[:, None], self.sequences[:, rows], :, cell.antennas]
        return powers(heard[:, :, self._columns_of(cell)] - wanted) / np.maximum(amplitudes, 1)[..., None, None] ** 2

    @cached_property
    def _cells_surfaces(self) -> list[list[int]]:
        return self.owned if self.reuse else owned_surfaces(self.realization)

    def _columns_of(self, cell: Cell | None) -> Index:
        if cell is None:
            return np.arange(self.pattern_count)
        return np.r_[(0, *(self.columns[index] for index in self._cells_surfaces[cell.stations.start]))]


class PilotPosterior(ChannelPosterior):
    """The channels behind an MMSE estimate from pilots, for a robust design."""

    def __init__(self, mean: Realization, variances: Real) -> None:
        self.nmse, self.has_hops, self.mean = 0.0, False, mean
        self.variances = _by_link(mean, variances)


def as_realization(part: Realization, links: Complex, group: int) -> Realization:
    """``part`` with these links in place of its own, and one element for each ``group``."""
    surfaces = [replace(surface, elements=surface.elements // group) for surface in part.surfaces]
    return Layout(part).derive(surfaces=surfaces, incident=None, reflected=None, coupling=None, **_by_link(part, links))


def _by_link(part: Realization, stacked: Complex | Real) -> dict[str, Any]:
    stacked = stacked if Layout(part).is_wideband else stacked[0]
    return {"direct": stacked[..., 0, :], "cascade": stacked[..., 1:, :]}


def _grouped(realization: Realization, surface: int, group: int, mixing: Real) -> Complex:
    """(F, Q, J, N) one surface's cascade, summed over each group and over the rows that (F, Q, R) ``mixing`` joins."""
    reflected, rest = Layout(realization).factors(elements=realization.slices[surface])
    (count, mixed, rows), (elements, antennas) = mixing.shape, rest.shape[-2:]
    groups = elements // group
    if reflected is None:
        summed = rest.reshape(count, rows, groups, group, antennas).sum(3)
        return (mixing @ summed.reshape(count, rows, -1)).reshape(count, mixed, groups, antennas)
    left = (mixing @ reflected).reshape(count, mixed, groups, group)
    if group == 1:
        return left * rest
    return (left.swapaxes(1, 2) @ rest.reshape(count, groups, group, antennas)).swapaxes(1, 2)


def _check_surfaces(realization: Realization, group: int, reuse: int | None) -> None:
    surfaces: Sequence[SurfaceModel] = realization.surfaces  # type: ignore[assignment]
    for index, surface in enumerate(surfaces):
        if not isinstance(surface, SurfaceModel):
            raise UnsupportedProblemError(
                f"Pilots estimates only surfaces that shift phases (SurfaceModel), not realization's "
                f"{type(surface).__name__}: use ImperfectCSI"
            )
        if surface.elements % group:
            raise ValueError(
                f"group={group} does not divide the {surface.elements} elements of surface {index}: give a divisor"
            )
        if reuse and (surface.bits, surface.amplitude) != (surfaces[0].bits, surfaces[0].amplitude):
            raise UnsupportedProblemError(
                f"with reuse all surfaces follow the same patterns, but surfaces 0 and {index} differ in bits or "
                "amplitude: give them the same, or use PerCell(Pilots(...))"
            )
