"""Algorithms 1 and 2 of arXiv:1907.03133, step by step in cvxpy. It imports nothing from pyirs.

The names of the problems are the paper's. Power and noise are scaled to 1, and ``paths[k]`` is user k's (M + 1, N)
cascade with the direct link as its last row, so that ``e @ paths[k]`` is the combined channel. The paper leaves the
start open: this one is as in docs/algorithms.md. The current point stays among the candidates.
"""

import warnings
from itertools import pairwise

import cvxpy as cp
import numpy as np

CANDIDATES = 400  # D
EPSILON = 0.01
BISECTION_TOLERANCE = 1e-3  # as a share of Q


def max_min_rate(direct, incident, reflected, snr, rng):
    paths = np.sqrt(snr) * np.array([[*(g[:, None] * incident), v] for v, g in zip(direct, reflected, strict=True)])
    favourites = [p_order(path, rng) for path in paths]
    strengths = np.array([np.linalg.norm(e @ path) ** 2 for e, path in zip(favourites, paths, strict=True)])
    order = strengths.argsort()
    paths, e, one_antenna = paths[order], favourites[order[-1]], direct.shape[1] == 1
    w = theorem_1(strengths[order]) if one_antenna else p1_4(e @ paths, rng)
    reached = least_sinr(e @ paths, w)
    while True:
        e = p1_2(paths, e, w, rng)
        h = e @ paths
        w = max(w, theorem_1(abs(h[:, 0]) ** 2) if one_antenna else p1_4(h, rng), key=lambda w: least_sinr(h, w))
        before, reached = reached, least_sinr(h, w)
        if reached - before < EPSILON:
            return np.log2(1 + reached)


def decodings(received):
    """The signal and the interference of each stream t at each user k >= t, from ``received[k][t]``."""
    return [(row[t], sum(row[t + 1 :])) for k, row in enumerate(received) for t in range(k + 1)]


def least_sinr(h, w):
    return min(signal / (interference + 1) for signal, interference in decodings(abs(h @ w) ** 2))


def p_order(path, rng):
    """The phases that make one user's channel strongest."""
    matrix, constraints = unit_diagonal(len(path))
    solve(cp.Problem(cp.Maximize(power(path / np.linalg.norm(path), matrix)), constraints))
    return max(random_phases(matrix.value, rng), key=lambda e: np.linalg.norm(e @ path))


def theorem_1(gains):
    """(1, K) amplitudes, from the dominant eigenvector of Π."""
    upper = np.column_stack([np.triu(np.ones((len(gains),) * 2), 1), 1 / gains])  # D Ψ and D 1
    values, vectors = np.linalg.eig(np.vstack([upper, upper.sum(0)]))
    dominant = vectors[:, values.real.argmax()].real
    return np.sqrt(dominant[None, :-1] / dominant[-1])


def p1_2(paths, current, w, rng):
    """The phases for fixed beamformers. With one antenna this is (P2.2)."""
    matrix, constraints = unit_diagonal(len(current))
    scaled = paths / np.linalg.norm(paths)
    constraints += [power(weaker, matrix) <= power(stronger, matrix) for weaker, stronger in pairwise(scaled)]
    received = [[power(path @ beam[:, None], matrix) for beam in w.T] for path in paths]
    highest = abs(paths[-1] @ w[:, -1]).sum() ** 2
    relaxed = bisect(received, [matrix], constraints, least_sinr(current @ paths, w), highest)
    candidates = random_phases(relaxed[0], rng) if relaxed else []
    ordered = [e for e in candidates if (np.diff(np.linalg.norm(e @ paths, axis=1)) >= 0).all()]
    return max([current, *ordered], key=lambda e: least_sinr(e @ paths, w))


def p1_4(h, rng):
    """(N, K) beamformers for fixed phases."""
    omegas = [cp.Variable((h.shape[1],) * 2, hermitian=True) for _ in h]
    constraints = [*(omega >> 0 for omega in omegas), sum(cp.real(cp.trace(omega)) for omega in omegas) <= 1]
    received = [[power(row[:, None], omega) for omega in omegas] for row in h]
    highest = np.linalg.norm(h, axis=1).min() ** 2
    relaxed = bisect(received, omegas, constraints, 1e-6 * min(highest, 1), highest)
    principal = [np.linalg.eigh(omega)[1][:, -1] for omega in relaxed]
    directions = np.array(
        [[first, *gaussians(omega, rng)] for first, omega in zip(principal, relaxed, strict=True)]
    ).transpose(1, 2, 0)
    shares = np.array([np.trace(omega).real for omega in relaxed])
    candidates = directions / np.linalg.norm(directions, axis=1, keepdims=True) * np.sqrt(shares / shares.sum())
    return max(candidates, key=lambda w: least_sinr(h, w))


def bisect(received, variables, constraints, low, high):
    """The variables at the highest feasible Q. A Q is feasible if all SINR constraints hold with a margin >= 0."""
    q, margin, best = cp.Parameter(nonneg=True), cp.Variable(), None
    sinrs = [signal - q * (interference + 1) >= margin for signal, interference in decodings(received)]
    problem = cp.Problem(cp.Maximize(margin), constraints + sinrs)
    while high > low * (1 + BISECTION_TOLERANCE):
        q.value = np.sqrt(low * high)
        if solve(problem) >= 0:
            low, best = q.value, [variable.value for variable in variables]
        else:
            high = q.value
    return best


def solve(problem):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # each candidate is scored exactly
        return problem.solve(cp.CLARABEL)


def unit_diagonal(size):
    matrix = cp.Variable((size, size), hermitian=True)
    return matrix, [matrix >> 0, cp.real(cp.diag(matrix)) == 1]


def power(columns, matrix):
    """``‖x @ columns‖²``, where ``matrix`` stands for ``x xᴴ``."""
    return cp.real(cp.sum(cp.multiply(columns @ columns.conj().T, matrix)))


def gaussians(covariance, rng):
    values, vectors = np.linalg.eigh(covariance)
    return rng.standard_normal((CANDIDATES, 2 * len(values))).view(complex) @ (vectors * np.sqrt(values.clip(0))).T


def random_phases(covariance, rng):
    drawn = gaussians(covariance, rng)
    return np.exp(1j * np.angle(drawn / drawn[:, -1:]))
