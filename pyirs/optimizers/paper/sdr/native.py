"""A primal-dual interior-point method for a :class:`Relaxation`. docs/algorithms.md derives it.

Q is one more unknown of Newton's method, so one run of about 12 steps replaces the whole bisection. Every
constraint sees X only through its readings, ``[diag(X), p]``. Newton's equations therefore shrink to one
small real system, whose matrix comes from an elementwise product.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pyirs._arrays import Complex, Real
from pyirs.optimizers.paper.sdr.relaxations import Relaxation

TOLERANCE = 1e-7  # on Q, as a share of it
MAX_STEPS = 60
STEP_LENGTHS = (1.0, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01, 1e-3)
KEEP_INSIDE = 0.95


def solve(problem: Relaxation) -> Complex | None:
    """The optimal X, or None if the ordering constraint cannot be met."""
    point = _Point(problem)
    # Where rounding or an infeasible problem stops Newton's method early, the last point is judged like any other.
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            if point.is_optimal() or not point.advance():
                break
    return point.matrix if problem.disorder(point.matrix) < 10 * TOLERANCE else None


class _Direction(NamedTuple):
    matrix: Complex
    slacks: Real
    log_sinr: float
    dual_matrix: Complex
    dual_weights: Real
    prices: Real


class _Point:
    """The primal unknowns X, s and Q, and the dual ones: ``Z = diag(z[:n]) + probes^H diag(z[n:]) probes`` and λ."""

    def __init__(self, problem: Relaxation) -> None:
        self.problem = problem
        self.adjoint = problem.probes.conj().T
        self.size = size = len(self.adjoint)
        self.signal = np.vstack([problem.signal, problem.ordering])
        self.interference = np.vstack([problem.interference, 0 * problem.ordering])
        self.noise = 1.0 * (np.arange(len(self.signal)) < len(problem.signal))

        self.matrix = np.eye(size, dtype=complex)
        self.sinr = problem.sinr(self.matrix) / 2
        powers = problem.powers(self.matrix)
        disturbance = self.interference @ powers + self.noise
        self.slacks = np.where(self.noise, self.signal @ powers - self.sinr * disturbance, 1)
        centre = 1 / (self.sinr * disturbance / self.slacks).sum()
        self.prices = centre / self.slacks
        self.dual_weights = np.concatenate([np.full(size, centre), np.zeros(len(powers))])
        self.dual_matrix = centre * self.matrix

    def gap(self) -> float:
        return np.vdot(self.matrix, self.dual_matrix).real + self.slacks @ self.prices

    def is_optimal(self) -> bool:
        return (
            self.gap() < TOLERANCE
            and self.sinr < self.problem.sinr(self.matrix) * (1 + TOLERANCE)
            and self.problem.disorder(self.matrix) < TOLERANCE
        )

    def advance(self) -> bool:
        """One step of Mehrotra's predictor and corrector. False if no further step can be taken."""
        gap = self.gap()
        if not TOLERANCE**2 < gap < 1 / TOLERANCE:
            return False
        self._linearize()
        guess = self._direction(-self.matrix, -self.slacks)
        primal, dual = self._longest_steps(guess)
        reached = np.vdot(self.matrix + primal * guess.matrix, self.dual_matrix + dual * guess.dual_matrix).real
        reached += (self.slacks + primal * guess.slacks) @ (self.prices + dual * guess.prices)
        centre = min(reached / gap, 1) ** 2 * gap / (self.size + len(self.slacks))

        move = self._direction(
            centre * self.inverse - self.matrix - self._chain(guess.matrix, guess.dual_weights),
            (centre - guess.slacks * guess.prices) / self.prices - self.slacks,
        )
        primal, dual = (KEEP_INSIDE * length for length in self._longest_steps(move))
        if not (primal and dual):
            return False
        self.matrix = self.matrix + primal * move.matrix
        self.slacks = self.slacks + primal * move.slacks
        self.sinr *= 1 + primal * move.log_sinr
        self.dual_matrix = self.dual_matrix + dual * move.dual_matrix
        self.dual_weights = self.dual_weights + dual * move.dual_weights
        self.prices = self.prices + dual * move.prices
        return True

    def _linearize(self) -> None:
        """Factors Newton's system, whose unknowns are the budget's prices, the new λ and the change in log(Q)."""
        size, budgets = self.size, len(self.problem.budget)
        triangle = lapack.zpotri(lapack.zpotrf(self.dual_matrix, lower=1)[0], lower=1)[0]
        self.inverse = triangle + triangle.conj().T
        self.inverse.flat[:: size + 1] = triangle.diagonal()
        # Adding δ to the dual weights changes the readings of X ΔZ Z⁻¹ by coupling @ δ.
        self.coupling = (self._extended(self.matrix) * self._extended(self.inverse).conj()).real.copy()
        self.rows = np.zeros((budgets + len(self.slacks), len(self.coupling)))
        self.rows[:budgets, :size] = self.problem.budget
        self.rows[budgets:, size:] = self.sinr * self.interference - self.signal

        self.readings = self._readings(self.matrix)
        disturbance = self.interference @ self.readings[size:] + self.noise
        system = np.zeros((len(self.rows) + 1,) * 2)
        system[:-1, :-1] = self.rows @ self.coupling @ self.rows.T
        inequalities = np.arange(budgets, len(self.rows))
        system[inequalities, inequalities] += self.slacks / self.prices
        system[inequalities, -1] = system[-1, inequalities] = -self.sinr * disturbance
        system[-1, -1] = -self.sinr * disturbance @ self.prices
        self.factors = lapack.dgetrf(system)[:2]

    def _direction(self, matrix_aim: Complex, slack_aim: Real) -> _Direction:
        """Newton's step, with ``ΔX = matrix_aim - X ΔZ Z⁻¹`` and ``Δs = slack_aim - s Δλ / λ``."""
        size, budgets = self.size, len(self.problem.budget)
        right = self.rows @ (self.readings + self._readings(matrix_aim) + self.coupling @ self.dual_weights)
        right[:budgets] -= 1
        right[budgets:] += 2 * self.slacks + slack_aim + self.sinr * self.noise
        unknowns = lapack.dgetrs(*self.factors, np.append(right, -1))[0]
        weights = unknowns[:-1] @ self.rows - self.dual_weights
        prices = unknowns[budgets:-1] - self.prices
        dual_matrix = (self.adjoint * weights[size:]) @ self.problem.probes
        dual_matrix.flat[:: size + 1] += weights[:size]
        matrix = matrix_aim - self._chain(self.matrix, weights)
        slacks = slack_aim - self.slacks * prices / self.prices
        return _Direction((matrix + matrix.conj().T) * 0.5, slacks, unknowns[-1], dual_matrix, weights, prices)

    def _longest_steps(self, move: _Direction) -> tuple[float, float]:
        shrinking = np.append(move.slacks / self.slacks, move.log_sinr)
        return (
            _longest_step(self.matrix, move.matrix, shrinking),
            _longest_step(self.dual_matrix, move.dual_matrix, move.prices / self.prices),
        )

    def _chain(self, matrix: Complex, weights: Real) -> Complex:
        """``matrix ΔZ Z⁻¹``. ΔZ is a diagonal plus a few probes, which saves one of the two full products."""
        low_rank = (matrix @ self.adjoint * weights[self.size :]) @ self.problem.probes
        return (matrix * weights[: self.size] + low_rank) @ self.inverse

    def _readings(self, matrix: Complex) -> Real:
        return np.concatenate([matrix.diagonal().real, self.problem.powers(matrix)])

    def _extended(self, matrix: Complex) -> Complex:
        """``T matrix T^H`` for ``T = [I; probes]``."""
        tall = np.concatenate([matrix, self.problem.probes @ matrix])
        return np.concatenate([tall, tall @ self.adjoint], axis=1)


def _longest_step(matrix: Complex, change: Complex, relative_changes: Real) -> float:
    """A step that keeps the matrix and some numbers positive. A few Cholesky trials cost less than an eigenvalue."""
    if not np.isfinite(relative_changes.sum() + change.trace()):
        return 0.0
    longest = 1 / max(1, -relative_changes.min())
    for length in STEP_LENGTHS:
        if lapack.zpotrf((matrix + length * longest * change).T, lower=1, clean=0, overwrite_a=1)[1] == 0:
            return length * longest
    return 0.0
