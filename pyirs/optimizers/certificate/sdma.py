"""The bound for SDMA: the least SINR Q that takes more power than there is."""

import math
from functools import partial

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.optimizers.certificate.channel_rows import LEAST_GAIN, ChannelRows
from pyirs.optimizers.certificate.gains import MARGIN
from pyirs.optimizers.certificate.limit import limit
from pyirs.optimizers.certificate.relaxation import affordable, tightened

MAX_BALANCING_STEPS = 20


def bound(model: ChannelRows, good_enough: float) -> float:
    """It holds whatever the reflections and beamformers."""
    users, antennas = model.users, model.antennas

    def crowded(inverse_gains: float) -> float:
        """From ``Σ 1 / g_k``: no SINR passes its SNR, and ``Q / (1 + Q) ≤ N / (K + Σ 1 / g_k)``."""
        spare = users - antennas + inverse_gains
        return _rate(min(1 / inverse_gains, antennas / spare if users >= antennas else math.inf))

    known = crowded(sum(1 / gain for gain in model.gains))
    if antennas == 1:
        return tightened(model, _harmonic, lambda z: crowded(np.abs(z.diagonal()).sum() ** 2), known, good_enough)
    highest = math.expm1(known * math.log(2))
    known = tightened(model, _Balance(users), lambda z: _rate(_out_of_reach(z, highest)), known, good_enough)
    return _beside_the_strongest(model, known, good_enough)


def _beside_the_strongest(model: ChannelRows, known: float, good_enough: float) -> float:
    """A surface in the station's line of sight is lit from one direction, which can carry only one stream.

    The relaxation is blind to that. So grant each surface one stream for free, and price the others on what is left.
    """
    free = model.surfaces
    if not (0 < free < min(model.users, model.antennas) and affordable(model) and known > _rate(model.users)):
        return known

    def proof(mixing: Complex) -> float:
        paid = np.sort(np.abs(mixing.diagonal()))[:-free].sum()
        return _rate((math.sqrt(model.users) + 1 / paid) ** 2)

    return tightened(model.without_strongest(free), partial(_harmonic, free=free), proof, known, good_enough)


def _rate(sinr: float) -> float:
    return math.log1p(sinr * (1 + MARGIN)) / math.log(2)


def _harmonic(gram: Complex, free: int = 0) -> tuple[float, Complex]:
    """``-log max (Σ z_k)² / Σ z_k² g_k``, where the first sum skips the ``free`` largest z: ``-log Σ 1 / g_k`` at 0."""
    gains = gram.diagonal().real + LEAST_GAIN
    cap = ((np.arange(1, len(gains) + 1) - free) / np.sort(gains).cumsum()).max()
    weights = np.minimum(1 / gains, cap)
    total = weights**2 @ gains
    return -float(np.log(total)), np.diag(weights / np.sqrt(total)).astype(complex)


def _out_of_reach(mixing: Complex, known: float) -> float:
    """Where ``‖Zᴴ H‖ ≤ 1``, the root of the power is at least ``Σ_k √(Q |Z_kk|² - Σ_{j ≠ k} |Z_kj|²)``."""
    squares = np.abs(mixing) ** 2
    own = squares.diagonal().copy()
    np.fill_diagonal(squares, 0)
    others = squares.sum(1)

    def least_power(sinr: float) -> float:
        rest = sinr * own - others
        return float(np.sqrt(rest).sum() ** 2) if rest.min() >= 0 else 0.0

    return limit(least_power, known)


class _Balance:
    """The logarithm of the best common SINR, through the dual uplink. Its powers start the next call."""

    def __init__(self, users: int) -> None:
        self.uplink = np.full(users, 1 / users)

    def __call__(self, gram: Complex) -> tuple[float, Complex]:
        uplink, identity = self.uplink, np.eye(len(gram))
        for _ in range(MAX_BALANCING_STEPS):
            roots = np.sqrt(uplink)[:, None]
            errors = np.linalg.inv(identity + roots * gram * roots.T)
            receivers = roots * errors / roots.T  # the beam of least error for stream j is Hᴴ @ receivers[:, j]
            heard = gram @ receivers
            energies = np.abs((receivers.conj() * heard).sum(0))
            gains = np.abs(heard) ** 2 / energies
            own, leaks = gains.diagonal()[:, None], gains * (1 - identity)
            previous, uplink = uplink, _perron((leaks.T + 1) / own)
            if not np.abs(uplink / previous - 1).max() > 1e-7:
                break
        downlink = _perron((leaks + 1) / own)
        disturbance = uplink @ (leaks @ downlink + 1)
        sinr = uplink @ (own[:, 0] * downlink) / disturbance
        self.uplink = uplink if np.isfinite(sinr) else self.uplink
        return float(np.log(sinr)), receivers * np.sqrt(downlink / energies / disturbance)


def _perron(matrix: Real) -> Real:
    """The positive eigenvector of a positive matrix, with a sum of 1. One more product mends its small entries."""
    values, vectors = np.linalg.eig(matrix)
    vector = matrix @ np.abs(vectors[:, values.real.argmax()])
    return vector / vector.sum()
