"""The paper's Algorithms 1 and 2."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real, Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, Status
from pyirs.optimizers.base import Optimizer, check_supported
from pyirs.optimizers.paper.ordering import ORDERINGS, decoding_orders, rising
from pyirs.optimizers.paper.power import SILENT, powers_as_beamformers
from pyirs.optimizers.paper.sdr.backends import MODULES, check_size, load_solver, one_blas_thread
from pyirs.optimizers.paper.sdr.paths import rounded, scaled_paths
from pyirs.optimizers.paper.sdr.steps import Steps, least_sinr

MAX_RANDOMIZATIONS = 20_000


class _Design(NamedTuple):
    """For power = noise = 1. Column t of ``beamformers`` belongs to user ``order[t]``."""

    order: Index
    phases: Real
    beamformers: Complex
    sinr: float
    sinrs: list[float]
    status: Status


@dataclass(frozen=True, kw_only=True, repr=False)
class AlternatingOptimizer(Optimizer):
    """The max-min NOMA method of Yang, Xu and Liang: Algorithm 1 for one antenna, Algorithm 2 for more.

    It fixes a decoding order, then alternates between the phases and the powers or beamformers. Each
    semidefinite relaxation is followed by Gaussian randomization. For a B-bit surface it finally rounds the
    phases and solves the powers or beamformers again.

    It designs for unit amplitudes and perfect cancellation; the rates are those of the true realization.
    ``history`` is the max-min rate of the ideal, unrounded design in bit/s/Hz, at the start and after each
    iteration. It never falls.

    Args:
        ordering: ``"ccs"`` ranks the users by the strongest combined channel that each could get, ``"direct"``
            by their direct links, and ``"exhaustive"`` keeps the best of all K! orders.
        backend: ``"native"``, an interior-point method made for these relaxations, or ``"cvxpy"``, the paper's
            bisection on general solvers, which is far slower.
        randomizations: Gaussian candidates per relaxation (the paper's D).
        tolerance: Stop once an iteration raises the least SINR, as a plain ratio, by less than this (ε).
        max_iterations: Stop here at the latest, with the status ``"max_iterations"``.

    Raises:
        UnsupportedProblemError: From ``solve``, for several stations, a surface other than :class:`SurfaceModel`,
            or a relaxation or an exhaustive search too large to finish.
    """

    ordering: str = "ccs"
    backend: str = "native"
    randomizations: int = 400
    tolerance: float = 0.01
    max_iterations: int = 100

    _unsupported = ("several stations", "surfaces that are not passive")

    def __post_init__(self) -> None:
        _checks.one_of("ordering", self.ordering, ORDERINGS)
        _checks.one_of("backend", self.backend, MODULES)
        self.__dict__.update(
            randomizations=_checks.count("randomizations", self.randomizations, most=MAX_RANDOMIZATIONS),
            tolerance=_checks.positive("tolerance", self.tolerance),
            max_iterations=_checks.count("max_iterations", self.max_iterations),
        )

    def solve(self, realization: Realization, rng: Seed = None) -> NOMASolution:
        """The design for ``realization``. The Gaussian candidates come from ``rng``."""
        check_supported(self, realization)
        check_size(realization, self.backend, self.ordering)
        steps = Steps(load_solver(self.backend), self.randomizations, _checks.generator(rng))
        paths = scaled_paths(realization)
        heard = (np.abs(paths) ** 2).sum((1, 2)) > SILENT
        # A user with no channel goes first, with no power: it then has nothing to decode and disturbs nobody.
        silent, served = np.flatnonzero(~heard), np.flatnonzero(heard)
        beamformers = np.zeros((realization.num_antennas, realization.num_users), complex)
        if not len(served):
            return NOMASolution(realization, phases=np.zeros(realization.num_elements), beamformers=beamformers)
        with one_blas_thread(self.backend):
            design = self._best_design(realization, paths[served], steps)
        order = served[design.order]
        beamformers[:, order] = design.beamformers * np.sqrt(realization.power_w)
        return NOMASolution(
            realization,
            phases=design.phases,
            beamformers=beamformers,
            order=np.concatenate([silent, order]),
            history=np.log1p(design.sinrs) / np.log(2) * heard.all(),
            status=design.status,
        )

    def _best_design(self, realization: Realization, paths: Complex, steps: Steps) -> _Design:
        reflections = np.array([steps.strongest(path) for path in paths])
        best_channels = np.einsum("km,kmn->kn", reflections, paths)
        strengths = (np.abs(best_channels) ** 2).sum(1)
        # All orders meet the same random numbers, so exhaustive search never loses to the other orderings.
        seed = steps.rng.integers(2**63)
        designs = []
        for order in decoding_orders(self.ordering, paths[:, -1], strengths):
            matched = best_channels[order].conj().T / np.sqrt(strengths[order])
            start = reflections[order[-1]], matched * powers_as_beamformers(strengths[order])
            fresh = replace(steps, rng=np.random.default_rng(seed))
            designs.append(self._alternate(realization, paths[order], order, *start, fresh))
        return max(designs, key=lambda design: design.sinr)

    def _alternate(
        self,
        realization: Realization,
        paths: Complex,
        order: Index,
        reflection: Complex,
        beamformers: Complex,
        steps: Steps,
    ) -> _Design:
        one_antenna = realization.num_antennas == 1
        # Powers that are balanced for the starting phases make every constraint tight, so the phases can hardly
        # move. Algorithm 1 therefore keeps the powers that suit the users' best channels for its first phase step.
        # So does Algorithm 2 where the starting phases happen to cancel a user's channel.
        cancelled = np.linalg.norm(reflection @ paths, axis=1) < 1e-2 * np.linalg.norm(paths, axis=(1, 2))
        if not (one_antenna or cancelled.any()):
            beamformers = steps.beamformers(reflection @ paths, beamformers)
        sinrs = [least_sinr(paths, reflection, beamformers)]
        status: Status = "max_iterations"
        for _ in range(self.max_iterations):
            reflection = steps.phases(paths, reflection, beamformers)
            beamformers = steps.beamformers(reflection @ paths, beamformers)
            sinrs.append(max(least_sinr(paths, reflection, beamformers), sinrs[-1]))  # max: only against rounding
            if sinrs[-1] - sinrs[-2] < self.tolerance:
                status = "converged"
                break

        phases, reflection = rounded(realization, reflection)
        if any(surface.bits for surface in realization.surfaces):
            if one_antenna:  # rounding can swap two gains, and Theorem 1 wants them rising
                places = rising(np.abs(reflection @ paths)[:, 0])
                order, paths = order[places], paths[places]
            beamformers = steps.beamformers(reflection @ paths, beamformers)
        return _Design(order, phases, beamformers, least_sinr(paths, reflection, beamformers), sinrs, status)
