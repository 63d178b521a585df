"""One surface for all users: climbs the semidefinite relaxation, and proves what it finds there.

The relaxation lets v be a matrix V of a few columns, which gives each user that many times N antennas. A scheme says
what those channels H are worth, and in which direction more would help. Only the proof must be right.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.relax import relax
from pyirs.optimizers.certificate.channel_rows import ChannelRows
from pyirs.optimizers.certificate.gains import ITERATIONS, dual_bound, generic_start

Value: TypeAlias = Callable[[Complex], tuple[float, Complex]]
"""From the (K, K) ``G = H Hᴴ`` to a value and a (K, K) mixing Z, such that ``d value = tr(Zᴴ dG Z)``."""
Proof: TypeAlias = Callable[[Complex], float]
"""From a mixing with ``‖Zᴴ H‖ ≤ 1`` for all true channels H, to a rate that is out of reach."""

MAX_STEPS = 200
MAX_CLIMB_WORK = 3e8  # steps times the entries of the links
MAX_PROOF_WORK = 3e9  # what forming the matrix of one eigenvalue problem takes
MAX_ENTRIES = 2**22  # of the rows, which take 64 MiB then
SETTLED = 1e-10  # the climb ends on a gain below this


def affordable(model: ChannelRows) -> bool:
    height, width = len(model.elements), model.users * model.antennas
    work = height * width * min(height, width) + 100 * model.users**3
    return model.users > 1 and work <= MAX_PROOF_WORK and height * width <= MAX_ENTRIES


def tightened(model: ChannelRows, value_of: Value, proof: Proof, known: float, good_enough: float) -> float:
    """A bound of at most ``known``, which is one already."""
    if known <= good_enough or not affordable(model):
        return known
    height, width = len(model.elements), model.users * model.antennas
    relaxation = _Relaxation(model, value_of)
    generic = generic_start(height)
    factor = model.start[:, None] * np.eye(1, generic.shape[1], dtype=complex)
    with np.errstate(all="ignore"):  # a proposal that is not finite proves nothing, and does no harm
        best = min(known, relaxation.prove(factor, proof))
        if best > good_enough and height > 1:
            steps = min(MAX_STEPS, int(MAX_CLIMB_WORK / (height * width + 100 * model.users**3)))
            best = min(best, relaxation.prove(relaxation.climb(factor + 0.2 * generic, steps), proof))
    return best


class _Relaxation:
    def __init__(self, model: ChannelRows, value_of: Value) -> None:
        self.model, self.value_of = model, value_of
        self.flat = model.rows.reshape(len(model.rows), -1)

    def prove(self, factor: Complex, proof: Proof) -> float:
        model = self.model
        _, mixing, pull = self._assess(factor)
        mixed = (mixing.conj().T @ model.rows).reshape(self.flat.shape)
        if not 0 < np.vdot(mixed, mixed).real < math.inf:
            return math.inf
        polished = relax(mixed, mixed.T @ factor, np.ones(mixed.shape[1]), None, ITERATIONS)[0]
        proposals = np.linalg.norm(pull, axis=1), polished
        reach = math.sqrt(min(dual_bound(mixed, proposal, model.elements) for proposal in proposals))
        # Mixing cancels much of the users' channels, so its rounding is measured against what went in.
        went_in = np.linalg.norm(mixing, axis=1) @ model.spans
        return proof(mixing / (reach + 4 * (model.users + 2) * np.finfo(float).eps * went_in))

    def climb(self, factor: Complex, steps: int) -> Complex:
        """Each element's part of V is free, and is scaled to an energy of 1."""
        from scipy.optimize import minimize

        def descent(point: Real) -> tuple[float, Real]:
            free = point.view(complex).reshape(factor.shape)
            lengths = self._lengths(free)
            unit = free / lengths
            value, _, pull = self._assess(unit)
            along = self._by_element((pull * unit.conj()).real)
            return -value, (-2 * (pull - along * unit) / lengths).ravel().view(float)

        factor = factor / self._lengths(factor)
        pulls = self._lengths(self._assess(factor)[2])
        start = factor * np.sqrt(2 * pulls + 1e-6 * pulls.mean())  # so that all elements have a curvature near 1
        if not np.isfinite(start).all():
            return factor
        options = {"maxfun": steps, "ftol": SETTLED, "gtol": 0}
        found = minimize(descent, start.ravel().view(float), jac=True, method="L-BFGS-B", options=options)
        free = found.x.view(complex).reshape(factor.shape)
        return free / self._lengths(free)

    def _assess(self, factor: Complex) -> tuple[float, Complex, Complex]:
        """The value of V, the mixing, and the value's slope in ``conj(V)``."""
        channels = (self.flat.T @ factor).reshape(self.model.users, -1)
        try:
            value, mixing = self.value_of(channels @ channels.conj().T)
        except np.linalg.LinAlgError:
            value, mixing = -math.inf, np.zeros((len(channels), len(channels)), complex)
        weighted = (mixing @ (mixing.conj().T @ channels)).reshape(-1, factor.shape[1])
        return value, mixing, (self.flat @ weighted.conj()).conj()

    def _lengths(self, factor: Complex) -> Real:
        return np.sqrt(self._by_element(factor.real**2 + factor.imag**2))

    def _by_element(self, terms: Real) -> Real:
        elements = self.model.elements
        return np.bincount(elements, terms.sum(1)).astype(float)[elements, None]
