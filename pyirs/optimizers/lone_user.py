"""The best rate of a user who has the network to itself, for many users at once: for maps and for schedulers.

One stream meets no interference, so every scheme gives ``log2(1 + SNR)``. The search alternates between the best
surfaces for a beam, which each kind gives in closed form, and the best beam for the surfaces, which is matched to the
channel. A kind that has no such form is left to the optimizer, one user at a time, and so are subcarriers, coupling
and users with several antennas. The uplink is the same search, with the combiner for the beam.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

from pyirs._arrays import Complex, Index, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.surfaces.alignment import TINY, alignment_of, by_groups
from pyirs.optimizers.sdma import SDMAOptimizer

TOLERANCE = 1e-4  # a step that adds less to the amplitude ends a climb
MAX_STEPS = 200
STARTING_SURFACES = 3
COMMON_PHASES = np.exp(2j * np.pi * np.arange(12) * (5**0.5 - 1) / 2)  # uneven, so no two give the same levels
ROUGH_STEPS = 3


def lone_rates(realization: Realization) -> Real:
    """(K,) bit/s/Hz: each user's rate if it were the only one, served by its own station, or by all jointly."""
    alignments = [alignment_of(surface) for surface in realization.surfaces]
    layout = Layout(realization)
    if layout.is_wideband or layout.several_antennas:
        return _one_by_one(realization, np.zeros(realization.num_users), layout.mean_gains().any(1))
    if layout.is_coupled or not all(alignments):
        return _one_by_one(realization, lone_rates(realization.without_irs()), layout.hops[1].any(1))
    incident, reflected = layout.hops
    snrs, counts = np.zeros(realization.num_users), np.array([each.antennas for each in realization.stations])
    for users, serves in _served_alike(layout):
        columns, antennas = serves.repeat(counts), counts[serves].tolist()
        sent = np.sqrt([station.power_w for station in realization.stations]).repeat(counts)[columns]
        if layout.is_uplink:  # one combiner spans the stations, where each beam has a budget of its own
            antennas, sent = [sum(antennas)], np.ones(len(sent))
        search = _Search(incident[:, columns] * sent, antennas, realization.slices, alignments)
        snrs[users] = search.best(realization.direct[users][:, columns] * sent, reflected[users]) ** 2
    if realization.user_power_w is not None:
        snrs *= realization.user_power_w
    return np.log1p(snrs / realization.noise_w) / np.log(2)


def _served_alike(layout: Layout) -> Iterator[tuple[Index, Any]]:
    """Each group of users with the same stations, and a mask of those."""
    if (service := layout.of.service) is None:
        for cell in layout.cells:
            if len(cell.users):
                yield np.asarray(cell.users), np.isin(range(len(layout.of.stations)), cell.stations)
        return
    for serves in np.unique(service, axis=0):
        yield np.flatnonzero((service == serves).all(1)), serves


def aligned_paths(direct: Complex, cascade: Complex) -> Complex:
    """(P, N) sums of a (P, M, N) cascade with lossless phases, after a few steps from the beam at each user."""
    total = np.where(direct.any(1, keepdims=True), direct, np.exp(1j * np.arange(direct.shape[1]) ** 2))
    for _ in range(ROUGH_STEPS):
        arriving = (cascade @ _in_phase(direct, total.conj())[:, :, None])[:, :, 0]
        paths = (by_groups(1).row(np.ones(1, complex), arriving.conj())[:, None] @ cascade)[:, 0]
        total = direct + paths
    return paths


def _one_by_one(realization: Realization, rates: Real, chosen: Any) -> Real:
    """``rates``, with those of the chosen users solved."""
    layout, optimizer = Layout(realization), SDMAOptimizer()
    for user in tqdm(np.flatnonzero(chosen), unit=" points", delay=3, leave=False, disable=None):
        rates[user] = optimizer.solve(layout.select(users=[user])).min_rate
    return rates


class _Search:
    """The channels are scaled so that each station's part of a beam has a norm of 1."""

    def __init__(self, incident: Complex, antennas: list[int], parts: Sequence[slice], alignments: list[Any]) -> None:
        self.incident, self.antennas, self.parts, self.alignments = incident, antennas, parts, alignments
        self.firsts = np.cumsum([0, *antennas[:-1]])
        self.any_phase = all(alignment.any_phase for alignment in alignments)

    def best(self, direct: Complex, reflected: Complex) -> Real:
        """(P,) the largest amplitudes at the users."""
        if not self.incident.any():
            return self._matched(direct)[1]
        return np.max([self._climb(direct, reflected, beams) for beams in self._starts(direct, reflected)], axis=0)

    def _starts(self, direct: Complex, reflected: Complex) -> list[Complex]:
        """A beam at the user, and one at each of the surfaces that could bring it most."""
        if direct.shape[1] == 1:
            return [np.ones_like(direct)]
        lit = [np.linalg.svd(self.incident[part], full_matrices=False) for part in self.parts]
        beams = self._matched(np.array([each.Vh[0] for each in lit]))[0]
        reach = np.column_stack([np.linalg.norm(reflected[:, part], axis=1) for part in self.parts]) * [
            each.S[0] for each in lit
        ]
        return [self._matched(direct)[0], *beams[np.argsort(-reach, axis=1)[:, :STARTING_SURFACES].T]]

    def _climb(self, direct: Complex, reflected: Complex, beams: Complex) -> Real:
        beams = _in_phase(direct, beams)
        tries = [
            self._step(direct, reflected, beams * phasor) for phasor in COMMON_PHASES[: 1 if self.any_phase else None]
        ]
        beams, amplitudes = map(np.array, zip(*tries, strict=True))
        beams, amplitudes = beams[amplitudes.argmax(0), np.arange(len(direct))], amplitudes.max(0)
        if self.any_phase and direct.shape[1] == 1:
            return amplitudes
        climbing = np.arange(len(direct))
        for _ in range(MAX_STEPS):
            beams, reached = self._step(direct, reflected, _in_phase(direct, beams) if self.any_phase else beams)
            rising = reached > amplitudes[climbing] * (1 + TOLERANCE)
            amplitudes[climbing] = np.maximum(amplitudes[climbing], reached)
            if not rising.any():
                break
            if not rising.all():
                climbing, direct, reflected, beams = (each[rising] for each in (climbing, direct, reflected, beams))
        return amplitudes

    def _step(self, direct: Complex, reflected: Complex, beams: Complex) -> tuple[Complex, Real]:
        channels = direct
        for part, alignment in zip(self.parts, self.alignments, strict=True):
            incident = self.incident[part]
            channels = channels + alignment.row(reflected[:, part], beams.conj() @ incident.T.conj()) @ incident
        return self._matched(channels)

    def _matched(self, channels: Complex) -> tuple[Complex, Real]:
        """The (P, N) beams that are best for these channels, and the (P,) amplitudes that they bring."""
        norms = np.sqrt(np.add.reduceat(channels.real**2 + channels.imag**2, self.firsts, axis=1))
        return channels.conj() / np.repeat(norms + TINY, self.antennas, axis=1), norms.sum(1)


def _in_phase(direct: Complex, beams: Complex) -> Complex:
    """The beams, turned so that the direct wave arrives with phase 0, where the surfaces put theirs."""
    return beams * np.exp(-1j * np.angle((direct * beams).sum(1, keepdims=True)))
