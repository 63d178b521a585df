"""RSMA on the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyirs._arrays import Complex
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.rate_splitting import RateSplitting
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, RSMASolution, Solution
from pyirs.optimizers.engine.climb_builder import (
    ClimbBuilder,
    DecodingPlan,
    almost_alone,
    landscape_of,
    seeded,
    stream_powers,
)
from pyirs.optimizers.engine.multistart import explore
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme, no_beams, reported
from pyirs.optimizers.engine.schemes.groups import regroup
from pyirs.optimizers.engine.schemes.noma import NOMA
from pyirs.optimizers.engine.schemes.sdma import SDMA


@dataclass(frozen=True)
class RSMA(Scheme):
    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        builder, users = ClimbBuilder(problem), problem.users

        def like_noma() -> list[Climb]:
            """One user keeps a private stream, and the others share the common one."""
            return [
                builder.climb(
                    _decoding(problem, [0.1 if other == k else 1.0 for other in range(users)]),
                    problem.channel_map.aligned(k)[0],
                    builder.shares(almost_alone(k, users), [10.0] * len(problem.cells)),
                )
                for k in range(users)
            ]

        decoding, resumed = (
            _decoding(problem, [1.0] * users),
            [self.resume(builder, warm_start) for warm_start in warm_starts],
        )
        climbs = explore(problem, 1, lambda start: builder.climb(decoding, start), resumed, like_noma)
        if problem.formulation.optional or max(map(len, problem.cells)) > problem.channel_map.antennas / len(
            problem.cells
        ):
            return regroup(builder, climbs, range(users))
        return climbs

    def decoding_of(self, problem: Problem, warm_start: Solution) -> DecodingPlan:
        assert isinstance(warm_start, RSMASolution)
        return _decoding(problem, seeded(warm_start.common_shares[problem.served]))

    def beams_of(self, problem: Problem, warm_start: Solution) -> tuple[Complex, list[float]]:
        users, cells = problem.realization.num_users, [problem.cell_of[cell[0]] for cell in problem.cells]
        beams = problem.scaled(
            DesignView(warm_start).beams(problem.realization)[:, problem.listeners + [users + cell for cell in cells]]
        )
        powers = stream_powers(beams)
        for stream, cell in enumerate(problem.cells, len(problem.listeners)):
            powers[stream] = powers[stream] or 0.2 * powers[cell].sum()
        return beams, seeded(powers)

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        beams, listeners = problem.in_root_watts(landscape_of(climb).beamformers()), len(problem.listeners)
        return RSMASolution(
            problem.realization,
            beamformers=problem.by_user(beams[:, :listeners]),
            common_beamformer=beams[:, listeners:].sum(1),
            common_shares=problem.by_user(landscape_of(climb).scheme.shares()),
            **report,
        )

    def silence(self, realization: Realization, **design: Any) -> Solution:
        common, shares = np.zeros(realization.num_antennas), np.zeros(realization.num_users)
        return RSMASolution(
            realization, common_beamformer=common, common_shares=shares, **no_beams(realization), **design
        )

    def special_cases(self, realization: Realization) -> list[Scheme]:
        pairs = max(len(cell.users) for cell in Layout(realization).cells) == 2
        return [SDMA(), NOMA()] if pairs else [SDMA()]

    def adopt(self, realization: Realization, special_case: Solution) -> Solution:
        """Of two NOMA users, the one decoded first owns the whole common stream."""
        private = special_case.beamformers.copy()
        common, shares = np.zeros(realization.num_antennas, complex), np.zeros(realization.num_users)
        for chain in special_case.clusters:
            if len(served := [user for user in chain if private[:, user].any()]) == 2:
                common += private[:, served[0]]
                private[:, served[0]], shares[served[0]] = 0, 1
        design = {"beamformers": private, "common_beamformer": common, "common_shares": shares}
        return RSMASolution(realization, **design, **reported(special_case))


def _decoding(problem: Problem, user_shares: list[float]) -> DecodingPlan:
    return DecodingPlan(RateSplitting, tuple(map(tuple, problem.cells)), commons=True, user_shares=user_shares)
