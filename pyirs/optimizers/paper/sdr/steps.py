"""The steps that the paper alternates: relax, solve, then draw Gaussian candidates and keep the best."""

from dataclasses import dataclass

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.candidates import score_candidates
from pyirs.optimizers.paper.power import SILENT, powers_as_beamformers
from pyirs.optimizers.paper.sdr.paths import aligned
from pyirs.optimizers.paper.sdr.relaxations import TIE, Solver, beam_relaxation, phase_relaxation, strength_relaxation

RANK_ONE = 1 - 1e-5  # the share of its trace that a matrix's rank-one part must hold


@dataclass(frozen=True)
class Steps:
    """The steps for one solver, one count of candidates (the paper's D) and one stream of random numbers.

    A step returns the current point unless a candidate beats it. The paper's proof of convergence needs that.
    """

    solver: Solver
    randomizations: int
    rng: np.random.Generator

    def strongest(self, path: Complex) -> Complex:
        """(P-Order): the (M + 1,) reflection that gives one user the strongest channel. A closed form for N = 1."""
        length, antennas = path.shape
        if antennas == 1 or length == 1:
            return aligned(path[:, 0])
        relaxed = self.solver(strength_relaxation(path / np.abs(path).max()))
        candidates = self._draw(np.eye(length, dtype=complex) if relaxed is None else relaxed)
        strengths = _score(path[None], candidates, np.zeros((antennas, 1), complex))[1]
        return aligned(candidates[strengths.argmax()].conj())

    def phases(self, paths: Complex, reflection: Complex, beamformers: Complex) -> Complex:
        """(P2.1) or (P1.1): the best (M + 1,) reflection for fixed (N, K) beamformers that keeps to the ordering."""
        problem = phase_relaxation(paths, beamformers)
        if len(reflection) == 1 or problem.sinr(np.eye(len(reflection), dtype=complex)) < SILENT:
            return reflection
        relaxed = self.solver(problem)
        if relaxed is None:
            return reflection
        candidates = self._draw(relaxed)
        sinrs, strengths = _score(paths, candidates, beamformers)
        sinrs[(strengths[:, 1:] * (1 + TIE) < strengths[:, :-1]).any(1)] = 0
        if sinrs.max() <= least_sinr(paths, reflection, beamformers):
            return reflection
        return aligned(candidates[sinrs.argmax()].conj())

    def beamformers(self, channels: Complex, current: Complex) -> Complex:
        """(P2.3) or (P1.3): the best (N, K) beamformers for fixed (K, N) channels."""
        strengths = (np.abs(channels) ** 2).sum(1)
        if channels.shape[1] == 1:
            return powers_as_beamformers(strengths)
        if strengths.min() <= SILENT * len(channels):
            return current
        problem, bases = beam_relaxation(channels)
        relaxed = self.solver(problem)
        if relaxed is None:
            return current
        candidates = np.concatenate([current[None], self._beam_candidates(channels, covariances(relaxed, bases))])
        sinrs = score_candidates(channels[:, None], np.ones((len(candidates), 1), complex), candidates)[0]
        return candidates[sinrs.argmax()]

    def _beam_candidates(self, channels: Complex, relaxed: Complex) -> Complex:
        """(D, N, K): the factors of the (K, N, N) matrices Ω if all have rank one, and Gaussian draws too if not."""
        # Ω h^H / √(h Ω h^H) is the factor of a rank-one Ω, and otherwise the part of Ω that its own user hears.
        columns = np.einsum("kmn,kn->mk", relaxed, channels.conj())
        factors = columns / np.sqrt(np.maximum(np.einsum("kn,nk->k", channels, columns).real, 1e-300))
        candidates = factors[None] / max(float(np.linalg.norm(factors)), 1e-150)
        powers = np.einsum("knn->k", relaxed).real
        if ((np.abs(factors) ** 2).sum(0) >= RANK_ONE * powers).all():
            return candidates
        draws = np.stack([self._draw(matrix) for matrix in relaxed], axis=2)
        lengths = np.maximum(np.linalg.norm(draws, axis=1, keepdims=True), 1e-150)
        return np.concatenate([candidates, draws / lengths * np.sqrt(np.abs(powers) / np.abs(powers).sum())])

    def _draw(self, covariance: Complex) -> Complex:
        """(D, n) Gaussian rows ``U Σ^½ U^H r``. The added ``U^H`` makes them independent of eigenvectors' phases."""
        values, vectors = np.linalg.eigh(covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0) / 2)) @ vectors.conj().T
        return self.rng.standard_normal((self.randomizations, 2 * len(root))).view(complex) @ root.T


def covariances(relaxed: Complex, bases: Complex) -> Complex:
    """The paper's (K, N, N) matrices Ω, from the solution of a :func:`beam_relaxation`."""
    users, _, size = bases.shape
    blocks = np.einsum("kmkn->kmn", relaxed.reshape(users, size, users, size))
    return bases @ blocks @ bases.conj().transpose(0, 2, 1)


def least_sinr(paths: Complex, reflection: Complex, beamformers: Complex) -> float:
    """The paper's objective Q: the worst SINR of any stream at any user who must decode it."""
    return float(_score(paths, reflection[None], beamformers)[0][0])


def _score(paths: Complex, reflections: Complex, beamformers: Complex) -> tuple[Real, Real]:
    return score_candidates(paths, reflections, np.broadcast_to(beamformers, (len(reflections), *beamformers.shape)))
