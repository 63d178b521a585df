"""Harvested power under two users' rates, beside alternating semidefinite programs in cvxpy: N = 4, M = 32."""

import cvxpy as cp
import numpy as np

import pyirs
from benchmarks.rayleigh import gaussian
from benchmarks.timing import duration, header, mean_and_time, row, verdict

ANTENNAS, ELEMENTS, SENSOR = 4, 32, 2
RATE, DRAWS, TARGET = 3, 3, 20
SINR = 2**RATE - 1
CANDIDATES, MOST_ROUNDS, LEAST_GAIN = 1000, 20, 1e-3


def draw(seed: int) -> pyirs.Realization:
    """Two users at an SNR of 15 dB for each antenna, and a sensor that is 40 dB nearer."""
    rng, sizes = np.random.default_rng(seed), np.array([[1], [1], [100]])
    direct, reflected = (sizes * gaussian(rng, *link) for link in [(-85, 3, ANTENNAS), (-60, 3, ELEMENTS)])
    return pyirs.Realization(direct, gaussian(rng, -40, ELEMENTS, ANTENNAS), reflected, power_w=1, noise_w=1e-10)


class Alternation:
    """The beams' program, and the phases' relaxation with Gaussian randomization. Each is compiled only once.

    No probe is sent, since none helps users who cannot cancel it (Xu, Liu and Zhang, TSP 2014).
    """

    def __init__(self) -> None:
        self.covariances = [cp.Variable((ANTENNAS, ANTENNAS), hermitian=True) for _ in range(SENSOR)]
        self.grams = [cp.Parameter((ANTENNAS, ANTENNAS), complex=True) for _ in range(SENSOR + 1)]
        powers = [[self.inner(gram, each) for each in self.covariances] for gram in self.grams]
        rates = [powers[k][k] / SINR - powers[k][1 - k] >= 1 for k in range(SENSOR)]
        budget = cp.real(cp.trace(sum(self.covariances))) <= 1
        cones = [each >> 0 for each in self.covariances]
        self.for_beams = cp.Problem(cp.Maximize(sum(powers[SENSOR])), [*rates, budget, *cones])

        self.lifted = cp.Variable((ELEMENTS + 1, ELEMENTS + 1), hermitian=True)
        self.forms = [cp.Parameter(self.lifted.shape, complex=True) for _ in range(SENSOR + 1)]
        *margins, harvest = (self.inner(form, self.lifted) for form in self.forms)
        limits = [self.lifted >> 0, cp.real(cp.diag(self.lifted)) == 1, *(margin >= 1 for margin in margins)]
        self.for_phases = cp.Problem(cp.Maximize(harvest), limits)

    @staticmethod
    def inner(form: cp.Parameter, matrix: cp.Variable) -> cp.Expression:
        return cp.real(cp.sum(cp.multiply(form, matrix)))

    def beams(self, channels: np.ndarray) -> np.ndarray | None:
        for gram, channel in zip(self.grams, channels, strict=True):
            gram.value = np.outer(channel, channel.conj())
        self.for_beams.solve(cp.CLARABEL)
        if self.for_beams.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        modes = [np.linalg.eigh(each.value) for each in self.covariances]
        return np.stack([vectors[:, -1] * values[-1] ** 0.5 for values, vectors in modes], axis=1)

    def coefficients(self, paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The best candidate that keeps the rates, or else the nearest, for the (K, M + 1, S) paths of the beams."""
        weights = np.array([[1 / SINR, -1], [-1, 1 / SINR], [1, 1]])
        for form, each, weight in zip(self.forms, paths, weights, strict=True):
            form.value = (each * weight) @ each.conj().T
        self.for_phases.solve(cp.SCS, eps=1e-3, warm_start=True)
        values, vectors = np.linalg.eigh(self.lifted.value)
        drawn = vectors * np.maximum(values, 0) ** 0.5 @ gaussian(rng, 0, ELEMENTS + 1, CANDIDATES)
        candidates = np.exp(1j * np.angle(np.column_stack([vectors[:, -1], drawn]))).T
        *margins, harvest = (abs(candidates @ paths) ** 2 * weights[:, None]).sum(2)
        best = candidates[np.lexsort([harvest, np.minimum(np.min(margins, axis=0), 1)])[-1]]
        return best / best[-1]

    def solve(self, draw: pyirs.Realization) -> float:
        paths = np.concatenate([draw.cascade, draw.direct[:, None]], axis=1) * np.sqrt(draw.power_w / draw.noise_w)
        unit = np.linalg.norm(paths[SENSOR])
        paths[SENSOR] /= unit
        theta = np.exp(-1j * np.angle(paths[SENSOR] @ paths[SENSOR, -1].conj()))  # aligned for the sensor
        best, rng = 0.0, np.random.default_rng(0)
        for _ in range(MOST_ROUNDS):
            if (beams := self.beams(channels := theta @ paths)) is None:
                break
            before, best = best, max(best, np.linalg.norm(channels[SENSOR] @ beams) ** 2)
            if best <= before * (1 + LEAST_GAIN):
                break
            theta = self.coefficients(paths @ beams, rng)
        return best * unit**2 * draw.noise_w


def ours(draw: pyirs.Realization) -> float:
    objective = pyirs.CustomObjective(
        lambda design: design.received_w[SENSOR].sum(), min_rate=RATE, idle=[SENSOR], probes=1
    )
    solution = pyirs.SDMAOptimizer(objective=objective).solve(draw)
    return solution.value if solution.rates[:SENSOR].min() >= RATE - 1e-6 else 0.0


def run() -> bool:
    draws, rival = [draw(seed) for seed in range(DRAWS)], Alternation()
    rival.solve(draws[0])  # compiling is not timed
    (watts, seconds), (their_watts, their_seconds) = (mean_and_time(solve, draws, 0.2) for solve in (ours, rival.solve))
    header("Method", "Harvested (µW)", "Time")
    row("pyirs, with a plain NumPy function", f"{1e6 * watts:.2f}", duration(seconds))
    row("Semidefinite programs in cvxpy", f"{1e6 * their_watts:.2f}", duration(their_seconds))
    met = watts >= their_watts > 0 and their_seconds >= TARGET * seconds
    print(f"\npyirs is {their_seconds / seconds:.1f} times as fast.", end=" ")
    print(f"At least {TARGET} times, with no less harvested: {verdict(met)}.")
    return met
