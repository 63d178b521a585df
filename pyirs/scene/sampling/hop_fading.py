"""Draws one hop's channels, slot after slot, from its large-scale state."""

import math
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.scene.propagation.fading import correlation_root, own_sample
from pyirs.scene.sampling.doppler import FirstOrder, Process
from pyirs.scene.sampling.hops import Hop
from pyirs.scene.units import SPEED_OF_LIGHT

BLOCK = 2**14  # gains that are drawn and scaled while they are in the processor's cache
SPARSE_MEAN = 0.15  # below this share of gains with a line of sight, listing them beats adding zeros
LEAST_RUN = 32  # NumPy broadcasts slowly over shorter rows


class HopFading:
    """The (receiving elements, transmitting elements) gains ``mean + spread * w``, for Gaussian w.

    ``draw_band`` adds the links that change over the subcarriers: those made of paths, and lines of sight alone.

    Args:
        process: How w changes from slot to slot. None for independent slots.
        moves: (receivers, 3) how far each receiver goes in a slot, in wavelengths. It turns the mean's phase.
        still: Whether all slots are the first, as between ends that do not move.
    """

    def __init__(
        self, hop: Hop, process: Process | None = None, moves: Real | None = None, *, still: bool = False
    ) -> None:
        self._hop, self._process = hop, process or FirstOrder()
        self._rows, self._columns = (np.cumsum([0, *(site.size for site in end)]) for end in (hop.sinks, hop.sources))
        self._shape = self._rows[-1], self._columns[-1]
        self._receiver = np.repeat(np.arange(len(hop.sinks)), np.diff(self._rows))
        flat = hop.specular * ~hop.delayed
        self.has_flat_links = bool(flat.any() or hop.scattered.any() or hop.own)
        mean = self._line_of_sight(flat).ravel() if flat.any() else np.zeros(0, complex)
        self._nonzero = np.flatnonzero(mean) if np.count_nonzero(mean) <= SPARSE_MEAN * len(mean) else slice(None)
        self._mean, self._spread = mean[self._nonzero], None
        if hop.scattered.any():
            spread = np.sqrt(hop.power * hop.scattered / 2).T
            widths = 2 * np.diff(self._columns)
            run = int(np.gcd.reduce(widths))  # real numbers that share a spread: one copy of it saves memory traffic
            run = run if run >= LEAST_RUN else 1
            self._spread = np.repeat(spread, widths // run, axis=1)[:, :, None]
        self._correlated = bool(hop.correlated.any())
        self._turns = (
            None if moves is None or not len(self._mean) else self._turns_per_slot(moves).ravel()[self._nonzero]
        )
        self._moves, self._slot, self._still = moves, 0, still
        self._kept: Complex | None = None
        self._delayed: Complex | None = None
        if hop.delayed.any():
            self._delayed = np.empty((len(hop.offsets_hz), *self._shape), complex)
            for gains, offset_hz in zip(self._delayed, hop.offsets_hz, strict=True):
                gains[:] = self._line_of_sight(hop.delayed, 1 + offset_hz / hop.frequency_hz)

    def draw_band(self, rng: np.random.Generator) -> Complex:
        """(F, receiving elements, transmitting elements)."""
        if self._kept is not None:
            return self._kept
        hop, subcarriers = self._hop, len(self._hop.offsets_hz)
        if self.has_flat_links:
            gains = self.draw(rng)[None]
            gains = gains if subcarriers == 1 else gains.repeat(subcarriers, axis=0)
        else:
            gains = np.zeros((subcarriers, *self._shape), complex)
        if self._delayed is not None:
            gains += self._delayed
            if self._moves is not None:
                self._delayed *= self._turns_per_slot(self._moves)
        for group in hop.groups:
            group.links.add_slot(gains, hop.amplitudes(group), self._slot, rng)
        self._slot += 1
        if self._still:
            self._kept = gains
        return gains

    def draw(self, rng: np.random.Generator) -> Complex:
        gains = np.zeros(self._shape, complex) if self._spread is None else self._scatter(self._spread, rng)
        gains.reshape(-1)[self._nonzero] += self._mean
        if self._turns is not None:
            self._mean *= self._turns
        hop = self._hop
        for t, r, link, has_line_of_sight, replay in hop.own:
            geometry = hop.geometry(t, r)
            geometry.has_line_of_sight = has_line_of_sight
            if replay is not None:
                hop.rng.bit_generator.state = replay
                link.loss.loss_db(geometry, hop.rng)
            block = gains[self._rows[r] : self._rows[r + 1], self._columns[t] : self._columns[t + 1]]
            block[:] = math.sqrt(hop.power[t, r]) * own_sample(link.fading, geometry, rng)
        return gains

    def _scatter(self, spread: Real, rng: np.random.Generator) -> Complex:
        gains = np.empty(self._shape, complex)
        parts = gains.view(float)
        step = len(gains) if self._correlated else max(1, BLOCK // self._shape[1])
        for rows in self._process.fill(parts, step, rng):
            block = parts[rows]
            if self._correlated:
                self._correlate(gains)
            block.reshape(len(block), spread.shape[1], -1)[:] *= spread[self._receiver[rows]]
        return gains

    def _correlate(self, gains: Complex) -> None:
        hop = self._hop
        for t, site in enumerate(hop.sources):
            if site.size > 1 and (rows := hop.correlated[t, self._receiver]).any():
                columns = slice(*self._columns[t : t + 2])
                gains[rows, columns] = gains[rows, columns] @ correlation_root(site.elements)
        for r, site in enumerate(hop.sinks):
            if site.size > 1 and hop.correlated[:, r].any():
                index = slice(*self._rows[r : r + 2]), np.repeat(hop.correlated[:, r], np.diff(self._columns))
                gains[index] = correlation_root(site.elements) @ gains[index]

    def _turns_per_slot(self, moves: Real) -> Complex:
        lines = self._hop.lines
        turns = np.exp(-2j * np.pi * (lines.directions * moves).sum(2))[lines.rows].T
        return np.repeat(turns[self._receiver], np.diff(self._columns), axis=1)

    def _line_of_sight(self, shares: Any, scale: float = 1.0) -> Complex:
        """With these (T, R) shares of the links' power, at ``scale`` times the carrier frequency."""
        hop, lines = self._hop, self._hop.lines
        wavelength = SPEED_OF_LIGHT / hop.frequency_hz
        mean, weights = np.zeros(self._shape, complex), np.sqrt(hop.power * shares)
        sinks = np.frombuffer(b"".join([site.elements for site in hop.sinks])).reshape(-1, 3)
        for t, site in enumerate(hop.sources):
            has_mean, spherical = weights[t, self._receiver] > 0, hop.spherical[t, self._receiver]
            for exact in False, True:
                if not len(rows := np.flatnonzero(has_mean & (spherical == exact))):
                    continue
                index = lines.rows[t], self._receiver[rows]
                directions, waves = lines.directions[index], lines.distance[index][:, None] / wavelength
                if exact:
                    targets = directions * waves + sinks[rows]
                    cycles = scale * np.sqrt(
                        sum(np.subtract.outer(targets[:, i], site.offsets[:, i]) ** 2 for i in range(3))
                    )
                else:
                    wave = scale * directions
                    cycles = scale * waves % 1 + (wave * sinks[rows]).sum(1)[:, None] - wave @ site.offsets.T
                phasors = weights[t, index[1], None] * np.exp(-2j * np.pi * cycles)
                mean[rows, self._columns[t] : self._columns[t + 1]] = phasors
        return mean
