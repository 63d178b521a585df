"""The links of one hop whose fading is a tapped delay line, slot after slot."""

import math

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.fading.trigonometry import phasors
from pyirs.scene.propagation.clustered.antennas import Antennas
from pyirs.scene.propagation.clustered.coefficients import Paths, add_channels
from pyirs.scene.propagation.clustered.link_paths import LinkPaths, angles_deg
from pyirs.scene.propagation.path_links import HopLinks
from pyirs.scene.sampling.doppler import FirstOrder, Jakes, Process
from pyirs.scene.units import SPEED_OF_LIGHT

GAINS_AT_ONCE = 2**20


class TapLinks:
    """Each tap between two elements is an independent Gaussian. Patterns are taken on the straight line.

    Args:
        delays_s, powers: (C,) of the scattered taps.
        specular: The line of sight's power.
    """

    def __init__(self, links: HopLinks, delays_s: Real, powers: Real, specular: float, seed: int) -> None:
        self._links, self._delays, self._powers, self._specular, self._seed = links, delays_s, powers, specular, seed
        self._distance = np.linalg.norm(steps := links.ends - links.starts, axis=1)
        self._directions = steps / self._distance[:, None]
        order = np.lexsort((links.receiver, links.transmitter))
        self._by_source = np.split(order, np.flatnonzero(np.diff(links.transmitter[order])) + 1)
        self._sinks = Antennas(links.sinks, patterns=False, polarization=False)
        self._processes: dict[tuple[int, ...], Process] = {}
        self.gain, sinks = np.empty(len(order)), Antennas(links.sinks, polarization=False)
        for own in self._by_source:
            source, directions = links.sources[links.transmitter[own[0]]], self._directions[own]
            self.gain[own] = source.gains(directions) * sinks.fields(-directions.T, links.receiver[own])[0, 0] ** 2

    def add_slot(self, channels: Complex, amplitudes: Real, slot: int, rng: np.random.Generator) -> None:
        hop, amplitudes = self._links, amplitudes * np.sqrt(self.gain)
        if slot == 0:
            self._processes.clear()
        columns = np.cumsum([0, *(node.size for node in hop.sources)])
        for own in self._by_source:
            t = hop.transmitter[own[0]]
            block, directions = channels[:, :, columns[t] : columns[t + 1]], self._directions[own]
            self._add_scattering(block, own, amplitudes[own], rng)
            if self._specular:
                delays = self._distance[own] / SPEED_OF_LIGHT
                gains = phasors(-math.tau * (delays * hop.frequency_hz % 1), amplitudes[own] * self._specular**0.5)
                doppler = None if hop.moves is None else -(directions * hop.moves[own]).sum(1)
                paths = Paths(hop.receiver[own], gains, delays, directions, -directions, doppler)
                source = Antennas([hop.sources[t]], patterns=False, polarization=False)
                add_channels(block, paths, source, self._sinks, hop.frequency_hz, hop.offsets_hz, slot=slot)

    def paths(self, link: int) -> LinkPaths:
        first = 0 if self._specular else 1
        angles = np.full((2, 1 + len(self._delays), 2), np.nan)
        angles[:, 0] = angles_deg(np.outer([1, -1], self._directions[link]))
        delays = np.r_[0, self._delays] + self._distance[link] / SPEED_OF_LIGHT
        return LinkPaths(delays[first:], np.r_[self._specular, self._powers][first:], *angles[:, first:])

    def _add_scattering(self, block: Complex, own: Index, amplitudes: Real, rng: np.random.Generator) -> None:
        offsets, edges, receivers = self._links.offsets_hz, self._sinks.edges, self._links.receiver[own]
        delays, powers = self._delays, self._powers
        if not offsets.any():  # at the carrier, the taps add up to one Gaussian
            delays, powers = np.zeros(1), powers.sum(keepdims=True)
        response = phasors(-math.tau * np.outer(offsets, delays)) * np.sqrt(powers / 2)
        rows = np.concatenate([np.arange(edges[r], edges[r + 1]) for r in receivers])
        link = np.arange(len(own)).repeat(np.diff(edges)[receivers])
        flight = phasors(-math.tau * np.outer(offsets, self._distance[own] / SPEED_OF_LIGHT)) * amplitudes
        step = max(1, GAINS_AT_ONCE // (block.shape[2] * max(response.shape)))
        for start in range(0, len(rows), step):
            some = slice(start, start + step)
            taps = np.empty((len(delays), len(rows[some]) * block.shape[2]), complex)
            for _ in self._process(own[0], start).fill(taps.view(float), len(taps), rng):
                pass
            gains = (response @ taps).reshape(len(offsets), -1, block.shape[2])
            block[:, rows[some]] += gains * flight[:, link[some], None]

    def _process(self, *key: int) -> Process:
        if (moves := self._links.moves) is None:
            return FirstOrder()
        if key not in self._processes:
            self._processes[key] = Jakes(math.tau * float(np.linalg.norm(moves[0])), self._seed)
        return self._processes[key]
