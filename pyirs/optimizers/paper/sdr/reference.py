"""A :class:`Relaxation` solved as the paper says: bisection on Q, with cvxpy for each feasibility problem."""

import math
import warnings

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

from pyirs._arrays import Complex
from pyirs.optimizers.paper.sdr.relaxations import Relaxation

TOLERANCE = 1e-4  # on Q, as a share of it
LARGEST_FOR_CLARABEL = 10  # rows of a block; past it the less accurate SCS is much quicker


def solve(problem: Relaxation) -> Complex | None:
    """The optimal X, or None if the ordering constraint cannot be met."""
    feasibility = _Feasibility(problem)
    # With all entries of X at their largest, and no interference, no Q is higher than this.
    loudest = (np.abs(problem.probes) @ problem.budget.max(0) ** -0.5) ** 2
    high = float((problem.signal @ loudest).min())
    best = feasibility.widest_margin(0.0)
    if best is None:
        return None
    low = max(problem.sinr(best), high * 1e-30)
    while high > low * (1 + TOLERANCE) and not feasibility.is_linear:
        target = math.sqrt(low * high)
        found = feasibility.widest_margin(target)
        reached = 0.0 if found is None else problem.sinr(found)
        if reached < target:
            high = target
        if reached > low:
            low, best = reached, found
    return best


class _Feasibility:
    """Can all SINRs reach Q? Asking for the widest margin instead gives an X to judge, whatever the answer."""

    def __init__(self, problem: Relaxation) -> None:
        self.problem = problem
        self.is_linear = len(problem.signal) == 1 and not problem.interference.any()
        parts = np.split(problem.probes, problem.blocks, axis=1)
        size = parts[0].shape[1]
        self.blocks = [cp.Variable((size, size), hermitian=size > 1) for _ in parts]
        self.solver = {"solver": cp.CLARABEL} if size <= LARGEST_FOR_CLARABEL else {"solver": cp.SCS, "eps": 1e-6}

        # Solvers want numbers near 1, so each power is measured against its value at X = I.
        self.units = np.maximum((np.abs(problem.probes) ** 2).sum(1), 1e-300)
        parts = [part / np.sqrt(self.units)[:, None] for part in parts]
        terms = [cp.multiply(part @ block, part.conj()) for part, block in zip(parts, self.blocks, strict=True)]
        powers = cp.real(cp.sum(cp.hstack(terms), axis=1))
        diagonal = cp.hstack([block[range(size), range(size)] for block in self.blocks])

        self.weights = cp.Parameter(problem.signal.shape)
        self.floors = cp.Parameter(len(problem.signal))
        margin = cp.Variable()
        constraints = [block >> 0 for block in self.blocks]
        constraints.append(problem.budget @ (cp.real(diagonal) if size > 1 else diagonal) == 1)
        constraints.append(self.weights @ powers >= self.floors + margin)
        if len(problem.ordering):
            constraints.append((problem.ordering * self.units) @ powers >= 0)
        self.program = cp.Problem(cp.Maximize(margin), constraints)

    def widest_margin(self, sinr: float) -> Complex | None:
        weights = (self.problem.signal - sinr * self.problem.interference) * self.units
        scales = np.abs(weights).sum(1) + sinr
        self.weights.value, self.floors.value = weights / scales[:, None], sinr / scales
        with warnings.catch_warnings():
            # The caller computes the SINR of each X itself, so an inaccurate one does no harm.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            try:
                self.program.solve(**self.solver)
            except cp.SolverError:
                return None
        if self.program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        return self._repaired(block_diag(*(block.value for block in self.blocks)).astype(complex))

    def _repaired(self, matrix: Complex) -> Complex:
        """Exactly positive semidefinite and on budget, which a solver's answer is only nearly."""
        values, vectors = np.linalg.eigh(matrix)
        matrix = (vectors * np.maximum(values, 0)) @ vectors.conj().T
        budget = self.problem.budget
        scales = ((budget @ matrix.diagonal().real) @ (budget > 0)) ** -0.5
        return matrix * np.outer(scales, scales)
