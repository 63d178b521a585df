"""The joint climb in plain SciPy: L-BFGS-B with analytic gradients, on NumPy arrays.

It shares no code with the compiled engine, so it is both the speed baseline and a check on the engine's optima.
Rates are in nats, and power = noise = 1. A slope by a complex z is ``df/dRe z + j df/dIm z``.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize

import pyirs

SHARPNESS = (4, 30, 250, 2000)


def soft_min(values: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """The log-sum-exp minimum along the first axis, and its slopes."""
    least = values.min(0)
    terms = np.exp(sharpness * (least - values))
    total = terms.sum(0)
    return least - np.log(total) / sharpness, terms / total


def softmax(logits: np.ndarray) -> np.ndarray:
    return soft_min(-logits, 1)[1] + 1e-100


class Scheme:
    """Variables of a scheme's own, and the users' rates."""

    smooth = True

    def start(self, channels: np.ndarray) -> np.ndarray:
        return np.empty(0)

    def rates(self, channels: np.ndarray, own: np.ndarray, sharpness: float) -> tuple[np.ndarray, Callable]:
        """The rates, and a function from slopes by the rates to slopes by the channels and by ``own``."""
        raise NotImplementedError


class OneAntennaNOMA(Scheme):
    """The common rate when the order follows the gains and the powers even out the SINRs."""

    def rates(self, channels: np.ndarray, own: np.ndarray, sharpness: float) -> tuple[np.ndarray, Callable]:
        gains = np.abs(channels[:, 0]) ** 2
        places = gains.argsort().argsort()
        rate = (np.log1p(gains) / (places + 1)).min()
        for _ in range(50):
            powers = np.expm1(rate) * np.exp(rate * places) / gains
            slope = powers @ (places - 1 / np.expm1(-rate))
            step = np.log(powers.sum()) * powers.sum() / slope
            rate -= step
            if abs(step) < 1e-11 * rate:
                break
        return np.array([rate]), lambda by: (channels * (2 * by * powers / gains / slope)[:, None], own)


class Slots(Scheme):
    """OMA, with logits for the time shares and the powers."""

    def start(self, channels: np.ndarray) -> np.ndarray:
        return np.zeros(2 * len(channels))

    def rates(self, channels: np.ndarray, own: np.ndarray, sharpness: float) -> tuple[np.ndarray, Callable]:
        shares = softmax(own.reshape(-1, 2))
        times, powers = shares.T
        snr = powers * (np.abs(channels) ** 2).sum(1) / times
        rates = times * np.log1p(snr)

        def slopes(by: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            by_log_power = by * times * snr / (1 + snr)
            by_logs = np.column_stack([by * rates - by_log_power, by_log_power])
            return channels * (2 * by * powers / (1 + snr))[:, None], (by_logs - shares * by_logs.sum(0)).ravel()

        return rates, slopes


class Streams(Scheme):
    """A user decodes the streams of lower layers, then its own. A stream past the K-th is common to all."""

    def __init__(self, layers: Sequence[int], users: int) -> None:
        level, own = np.array(layers), np.eye(len(layers), dtype=bool)
        self.interferes = ((level[:, None] >= level) & ~own).astype(float)
        self.excused = np.where((level[:, None] > level) | own, 0, np.inf)[:users]
        self.smooth, self.logits = len(set(layers)) == 1, users * (len(layers) > users)
        self.level = level

    def start(self, channels: np.ndarray) -> np.ndarray:
        """Regularized zero forcing; under NOMA, matched beams whose powers fall layer by layer."""
        users = len(channels)
        if len(set(self.level[:users])) > 1:
            beams, fall = channels.conj().T, (1 + (np.abs(channels) ** 2).sum(1).max()) ** (-0.5 / users)
        else:
            beams, fall = np.linalg.solve(channels @ channels.conj().T + users * np.eye(users), channels).conj().T, 1
        if self.logits:
            beams = np.column_stack([beams, np.linalg.svd(channels)[2][0].conj()])
        self.sizes = fall**self.level / 4  # so that weak and strong streams have variables of one size
        return np.append(np.zeros(self.logits), (4 * beams / np.linalg.norm(beams, axis=0)).ravel().view(float))

    def rates(self, channels: np.ndarray, own: np.ndarray, sharpness: float) -> tuple[np.ndarray, Callable]:
        users = len(channels)
        raw = own[self.logits :].view(complex).reshape(channels.shape[1], -1) * self.sizes
        norm = np.linalg.norm(raw)
        beams = raw / norm
        heard = channels @ beams
        power = np.abs(heard) ** 2
        noise = 1 + power @ self.interferes
        links = np.log1p(power / noise)
        streams, blame = (links.diagonal(), np.eye(users)) if self.smooth else soft_min(links + self.excused, sharpness)
        shares = softmax(own[:users]) if self.logits else np.empty(0)

        def slopes(by: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            by_logits = shares * streams[-1] * (by - by @ shares) if self.logits else shares
            by_power = blame * (np.append(by, by @ shares) if self.logits else by) / (power + noise)
            by_heard = 2 * heard * (by_power - (by_power * power / noise) @ self.interferes.T)
            by_beams = channels.conj().T @ by_heard
            by_raw = (by_beams - beams * np.vdot(beams, by_beams).real) * self.sizes / norm
            return by_heard @ beams.conj().T, np.append(by_logits, by_raw.ravel().view(float))

        return (streams[:users] + shares * streams[-1] if self.logits else streams), slopes


class Search:
    """Climbs of one scheme on one realization. ``weights`` asks for a sum rate in place of the max-min rate."""

    def __init__(self, realization: pyirs.Realization, scheme: str, weights: Sequence[float] | None = None) -> None:
        scale = np.sqrt(realization.power_w / realization.noise_w)
        self.direct, self.cascade = realization.direct * scale, realization.cascade * scale
        self.weights, users = None if weights is None else np.array(weights), realization.num_users
        self.aligned = [self.align(user) for user in range(users)]
        strengths = [np.linalg.norm(self.combine(phases)[k]) for k, phases in enumerate(self.aligned)]
        layers = {"NOMA": np.argsort(strengths).argsort(), "SDMA": [0] * users, "RSMA": [1] * users + [0]}
        if scheme == "NOMA" and realization.num_antennas == 1 and weights is None:
            self.scheme: Scheme = OneAntennaNOMA()
        else:
            self.scheme = Slots() if scheme == "OMA" else Streams(layers[scheme], users)
            if scheme == "NOMA":  # one order, so one start
                self.aligned = [self.aligned[np.argmax(strengths)]]

    def combine(self, phases: np.ndarray) -> np.ndarray:
        return self.direct + np.exp(1j * phases) @ self.cascade

    def align(self, user: int) -> np.ndarray:
        channel = self.direct[user] + self.cascade[user].sum(0) * 1e-9
        for _ in range(1 if len(channel) == 1 else 6):
            phases = -np.angle(self.cascade[user] @ channel.conj())
            channel = self.direct[user] + np.exp(1j * phases) @ self.cascade[user]
        return phases

    def loss(self, point: np.ndarray, sharpness: float, amplitude: float) -> tuple[float, np.ndarray]:
        elements = self.cascade.shape[1]
        phasors = np.exp(1j * point[:elements])
        channels = amplitude * (self.direct + phasors @ self.cascade)
        rates, slopes = self.scheme.rates(channels, point[elements:], sharpness)
        value, by = soft_min(rates, sharpness) if self.weights is None else (rates @ self.weights, self.weights)
        by_channels, by_own = slopes(by)
        by_phases = -amplitude * (phasors * np.einsum("kmn,kn->m", self.cascade, by_channels.conj())).imag
        return -value, -np.append(by_phases, by_own)

    def climb(self, point: np.ndarray, amplitude: float = 1.0) -> tuple[float, np.ndarray]:
        """The true objective where the climb ends, and that point."""
        kinked = not self.scheme.smooth or (self.weights is None and not isinstance(self.scheme, OneAntennaNOMA))
        for sharpness in SHARPNESS if kinked else SHARPNESS[-1:]:
            options = {"maxiter": 150 if kinked else 1000}
            point = minimize(self.loss, point, (sharpness, amplitude), "L-BFGS-B", True, options=options).x
        return -self.loss(point, 1e12, amplitude)[0], point

    def best(self, starts: Sequence[np.ndarray] | None = None) -> float:
        """The best objective in bit/s/Hz, from the given phases or from those aligned to each user."""
        ends = [self.climb(np.append(p, self.scheme.start(self.combine(p))))[0] for p in starts or self.aligned]
        return max(ends) / np.log(2)

    def least_power(self, rate: float) -> float:
        """The share of the budget at which the max-min rate is ``rate`` bit/s/Hz, by the secant method."""
        target, start = rate * np.log(2), self.aligned[-1]
        level, slope = 0.0, 1.0
        nats, point = self.climb(np.append(start, self.scheme.start(self.combine(start))))
        for _ in range(20):
            step = np.log(np.expm1(target) / np.expm1(nats)) / slope  # the log SINR is nearly linear in log power
            level, before = level + step, nats
            nats, point = self.climb(point, np.exp(level / 2))
            if abs(nats - target) < 1e-4 * target:
                return float(np.exp(level))
            slope = max(np.log(np.expm1(nats) / np.expm1(before)) / step, 0.05)
        raise RuntimeError("the search for the least power did not converge")
