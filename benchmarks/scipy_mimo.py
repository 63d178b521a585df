"""The sum rate of users with equally many antennas, in NumPy and SciPy alone: the rivals of ``mimo.py``.

Each method takes a realization and the relative gain below which it stops, and returns bit/s/Hz.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

import pyirs

MOST_ITERATIONS = 1000


def hermitian(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def water_filling(gains: np.ndarray) -> np.ndarray:
    """Powers that add up to 1, for gains in falling order."""
    floors = 1 / np.maximum(gains, 1e-300)
    level = ((1 + floors.cumsum()) / np.arange(1, len(gains) + 1)).min()
    return np.maximum(level - floors, 0)


def until_flat(nats: Iterator[float], tolerance: float) -> float:
    best = 0.0
    for _, value in zip(range(MOST_ITERATIONS), nats, strict=False):
        if value <= best * (1 + tolerance):
            break
        best = value
    return max(best, value) / np.log(2)


def lbfgs(loss: Callable, start: np.ndarray, tolerance: float) -> float:
    options = {"ftol": tolerance, "gtol": 0, "maxiter": MOST_ITERATIONS}
    return -minimize(loss, start, jac=True, method="L-BFGS-B", options=options).fun / np.log(2)


class Channels:
    """A draw's links, scaled to a power and a noise of 1."""

    def __init__(self, draw: pyirs.Realization) -> None:
        scale = np.sqrt(draw.power_w / draw.noise_w)
        self.direct, self.incident, self.reflected = draw.direct * scale, draw.incident, draw.reflected * scale
        self.users, self.elements = draw.num_users, draw.num_elements
        self.each = len(self.direct) // self.users
        self.eye = np.eye(self.each)
        self.own = np.kron(np.eye(self.users), np.ones(self.each))[:, None]  # (K, 1, S)

    def combined(self, theta: np.ndarray) -> np.ndarray:
        return self.direct + (self.reflected * theta) @ self.incident

    def by_elements(self, by_channel: np.ndarray) -> np.ndarray:
        """The z for which a change of the channel's ``Re tr(by_channel dH)`` is ``Re(z · dθ)``."""
        return np.einsum("mr,rm->m", self.incident @ by_channel, self.reflected)

    def start(self) -> np.ndarray:
        """A few turns towards a larger det(H Hᴴ). From a start that favours strong streams, weak ones stay off."""
        channel = self.direct
        for _ in range(3):
            slopes = self.by_elements(hermitian(np.linalg.solve(channel @ hermitian(channel), channel)))
            channel = self.combined(theta := slopes.conj() / abs(slopes))
        return theta

    def capacity(self, channel: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """One user's nats, their derivative by the channel, and the beams."""
        left, sizes, right = np.linalg.svd(channel, full_matrices=False)
        powers, beams = water_filling(sizes**2), hermitian(right)
        snr = powers * sizes**2
        return np.log1p(snr).sum(), (beams * (2 * powers * sizes / (1 + snr))) @ hermitian(left), beams * powers**0.5

    def first_beams(self, channel: np.ndarray) -> np.ndarray:
        rows = len(channel)
        beams = hermitian(np.linalg.solve(channel @ hermitian(channel) + rows * np.eye(rows), channel))
        return beams / np.linalg.norm(beams)

    def reception(self, received: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The sum of nats, and the (K, R, S) streams times the inverse covariances of all and of the others'."""
        received = received.reshape(self.users, self.each, -1)
        both = np.stack([received, received * (1 - self.own)])
        covariances = both @ hermitian(both) + self.eye
        logs = np.linalg.slogdet(covariances)[1].sum(1)
        return logs[0] - logs[1], np.linalg.solve(covariances, both), covariances


def link_lbfgs(draw: pyirs.Realization, tolerance: float) -> float:
    """Climbs in the phases alone, with water-filling inside."""
    links = Channels(draw)

    def loss(phases: np.ndarray) -> tuple[float, np.ndarray]:
        theta = np.exp(1j * phases)
        nats, by_channel, _ = links.capacity(links.combined(theta))
        return -nats, (links.by_elements(by_channel) * theta).imag

    return lbfgs(loss, np.angle(links.start()), tolerance)


def link_fixed_point(draw: pyirs.Realization, tolerance: float) -> float:
    """Turns all elements at once to the phase of the capacity's gradient."""

    def steps(links: Channels) -> Iterator[float]:
        theta = links.start()
        while True:
            nats, by_channel, _ = links.capacity(links.combined(theta))
            yield nats
            slopes = links.by_elements(by_channel)
            theta = slopes.conj() / abs(slopes)

    return until_flat(steps(Channels(draw)), tolerance)


def link_element_wise(draw: pyirs.Realization, tolerance: float) -> float:
    """Each element's best phase in closed form, in turn with water-filling (Zhang and Zhang, JSAC 2020)."""

    def steps(links: Channels) -> Iterator[float]:
        theta = links.start()
        while True:
            channel = links.combined(theta)
            nats, _, beams = links.capacity(channel)
            yield nats
            received, lit = channel @ beams, links.incident @ beams
            for m, (column, row) in enumerate(zip(links.reflected.T, lit, strict=True)):
                path = column[:, None] * row
                received -= theta[m] * path
                covariance = received @ hermitian(received) + links.eye  # the path's own square changes no phase
                slope = np.vdot(received @ row.conj(), np.linalg.solve(covariance, column))
                theta[m] = slope.conjugate() / abs(slope)
                received += theta[m] * path

    return until_flat(steps(Channels(draw)), tolerance)


def users_lbfgs(draw: pyirs.Realization, tolerance: float) -> float:
    """Climbs in the phases and the beams together."""
    links = Channels(draw)
    theta, elements = links.start(), links.elements
    first = links.first_beams(links.combined(theta))

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        theta, norm = np.exp(1j * point[:elements]), np.linalg.norm(point[elements:])
        beams, channel = point[elements:].view(complex).reshape(first.shape) / norm, links.combined(theta)
        nats, whitened, _ = links.reception(channel @ beams)
        by_received = 2 * (whitened[0] - whitened[1]).reshape(len(channel), -1)
        by_beams = hermitian(channel) @ by_received
        by_beams = (np.vdot(beams, by_beams).real * beams - by_beams) / norm
        by_phases = (links.by_elements(beams @ hermitian(by_received)) * theta).imag
        return -nats, np.concatenate([by_phases, by_beams.ravel().view(float)])

    # A norm of √M gives the beams about the curvature of the phases.
    start = np.concatenate([np.angle(theta), np.sqrt(elements) * first.ravel().view(float)])
    return lbfgs(loss, start, tolerance)


def wmmse(draw: pyirs.Realization, tolerance: float) -> float:
    """Weighted MMSE for the beams, and a pass over the elements on the same quadratic (Pan et al., TWC 2020)."""

    def steps(links: Channels) -> Iterator[float]:
        theta, users, each = links.start(), np.arange(links.users), links.each
        beams = links.first_beams(channel := links.combined(theta))
        while True:
            received = channel @ beams
            nats, whitened, covariances = links.reception(received)
            yield nats
            combiners = whitened[0].reshape(links.users, each, links.users, each)[users, :, users]
            wanted = received.reshape(links.users, each, links.users, each)[users, :, users]
            linear = np.linalg.solve(covariances[1], wanted)
            square = linear @ hermitian(combiners)
            linear, square = (
                np.einsum("kl,kab->kalb", np.eye(links.users), blocks).reshape(received.shape)
                for blocks in (linear, square)
            )
            gram = hermitian(channel) @ square @ channel + square.trace().real * np.eye(len(beams))
            beams = np.linalg.solve(gram, hermitian(channel) @ linear)
            lit = links.incident @ beams
            coupled = (hermitian(links.reflected) @ square @ links.reflected) * (lit.conj() @ lit.T)
            np.fill_diagonal(coupled, 0)
            pulls = links.by_elements(beams @ hermitian(linear - square @ links.direct @ beams)).conj()
            for m, row in enumerate(coupled):
                pull = pulls[m] - row @ theta
                theta[m] = pull / abs(pull)
            beams, channel = beams / np.linalg.norm(beams), links.combined(theta)

    return until_flat(steps(Channels(draw)), tolerance)
