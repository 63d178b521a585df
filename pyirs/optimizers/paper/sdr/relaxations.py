"""The paper's four relaxations, each written as one and the same kind of problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.optimizers.paper.power import balanced_powers

TIE = 1e-9  # strengths that differ by less than this share count as equal


@dataclass(frozen=True)
class Relaxation:
    """Maximize Q over Hermitian ``X ⪰ 0``, which stands for ``x x^H``, subject to::

        signal @ p ≥ Q (interference @ p + 1),    ordering @ p ≥ 0,    budget @ diag(X) = 1,

    where ``p[r] = probes[r] X probes[r]^H`` stands for the received power ``|probes[r] @ x|²``.

    Attributes:
        probes: (R, n).
        signal: (J, R), one row for each SINR.
        interference: (J, R).
        ordering: (L, R), one row for each pair of neighbours in the decoding order.
        budget: (B, n). Each row adds up to 1, so that the identity matrix meets the budget.
        blocks: X consists of this many equal blocks along its diagonal.
    """

    probes: Complex
    signal: Real
    interference: Real
    ordering: Real
    budget: Real
    blocks: int = 1

    def powers(self, matrix: Complex) -> Real:
        return ((self.probes @ matrix) * self.probes.conj()).sum(1).real

    def sinr(self, matrix: Complex) -> float:
        """The Q that ``matrix`` reaches."""
        powers = self.powers(matrix)
        return float((self.signal @ powers / (self.interference @ powers + 1)).min())

    def disorder(self, matrix: Complex) -> float:
        """By what share ``matrix`` breaks the ordering constraint; 0 if it keeps to it."""
        return float(-(self.ordering @ self.powers(matrix)).min(initial=0))


Solver: TypeAlias = Callable[[Relaxation], Complex | None]
"""A backend: returns the optimal X, or None where it finds no X that keeps to the ordering with Q > 0."""


def strength_relaxation(path: Complex) -> Relaxation:
    """(P-Order-SDR): the strongest channel ``‖h‖²`` for one user's (M + 1, N) path."""
    everything = np.ones((1, path.shape[1]))
    return Relaxation(path.T, everything, 0 * everything, everything[:0], np.eye(len(path)))


def phase_relaxation(paths: Complex, beamformers: Complex) -> Relaxation:
    """(P2.2) for N = 1 and (P1.2) for N > 1: the phases for fixed (N, K) beamformers. X is the paper's E."""
    users, length, antennas = paths.shape
    per_antenna = paths.transpose(0, 2, 1).reshape(-1, length)
    ordering = _ordering_rows(paths)
    if antennas == 1:
        shares = np.abs(beamformers[0]) ** 2
        later = np.triu(np.ones((users, users)), 1) @ shares
        return Relaxation(per_antenna, np.diag(shares), np.diag(later), ordering, np.eye(length))
    per_stream = (paths @ beamformers).transpose(0, 2, 1).reshape(-1, length)
    signal, interference = (np.pad(rows, ((0, 0), (0, len(per_antenna)))) for rows in _decoding_rows(users))
    ordering = np.pad(ordering, ((0, 0), (len(per_stream), 0)))
    return Relaxation(np.vstack([per_stream, per_antenna]), signal, interference, ordering, np.eye(length))


def beam_relaxation(channels: Complex) -> tuple[Relaxation, Complex]:
    """(P1.4): the beamformers for fixed (K, N) channels.

    Returns:
        The problem, and (K, N, n / K) ``bases`` that turn block t of X into the paper's
        ``Ω_t = bases[t] X_t bases[t]^H``. They leave out the directions that no user hears, and scale each
        block by a guess of its stream's power, since those powers can span many decades.
    """
    users = len(channels)
    span = np.linalg.qr(channels.conj().T)[0]
    size = span.shape[1]
    shares = balanced_powers((np.abs(channels) ** 2).sum(1) / size)[0] / size
    bases = np.sqrt(shares)[:, None, None] * span
    probes = np.einsum("tkn,ts->ktsn", channels @ bases, np.eye(users)).reshape(users**2, -1)
    budget = np.repeat(shares, size)[None]
    return Relaxation(probes, *_decoding_rows(users), np.empty((0, users**2)), budget, users), bases


def _decoding_rows(users: int) -> tuple[Real, Real]:
    """Signal and interference of each stream t at each user k ≥ t, where probe ``k K + i`` is stream i at user k."""
    decoder, stream = (index[:, None] for index in np.tril_indices(users))
    at_user, of_stream = np.divmod(np.arange(users**2), users)
    heard = 1.0 * (at_user == decoder)
    return heard * (of_stream == stream), heard * (of_stream > stream)


def _ordering_rows(paths: Complex) -> Real:
    """``‖h_(k+1)‖² - ‖h_k‖²`` over probes ``k N + n``, relative to the pair's mean strength under random phases."""
    strengths = (np.abs(paths) ** 2).sum((1, 2))
    # The allowance for ties leaves two identical users a strictly feasible point.
    each = np.eye(len(paths))
    rows = ((1 + TIE / 2) * each[1:] - each[:-1]) / (strengths[1:] + strengths[:-1])[:, None]
    return np.repeat(rows, paths.shape[2], axis=1)
