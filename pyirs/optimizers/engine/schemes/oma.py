"""OMA on the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyirs._ext.beams.downlink import Downlink
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.time_division import TimeDivision
from pyirs._ext.shortcuts.balanced_oma import BalancedOMA
from pyirs._ext.shortcuts.weighted_oma import WeightedOMA
from pyirs.model.realization import Realization
from pyirs.model.solution import OMASolution, Solution
from pyirs.optimizers.engine.climb_builder import ClimbBuilder, DecodingPlan, almost_alone, seeded
from pyirs.optimizers.engine.multistart import race, restart_on, surface_starts
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme, no_beams


@dataclass(frozen=True)
class OMA(Scheme):
    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        channel_map, formulation, users = problem.channel_map, problem.formulation, problem.users
        if problem.is_plain and formulation.ratios:
            return [
                restart_on(
                    BalancedOMA(channel_map, formulation.ratios),
                    surface_starts(problem, min(users, 8), warm_starts),
                    problem.reached,
                )
            ]
        if problem.is_plain and formulation.linear:
            return [
                restart_on(
                    WeightedOMA(channel_map, *formulation.linear),
                    surface_starts(problem, min(users, 8), warm_starts),
                    problem.reached,
                )
            ]
        builder, starts, even = ClimbBuilder(problem), surface_starts(problem, 2), [1.0] * users
        climbs = [builder.climb(_decoding(problem, even), start, builder.shares(even)) for start in starts]
        for k in range(
            users if formulation.optional else 0
        ):  # time has no returns to scale, so one user may get nearly all
            shares = [
                share if other in formulation.optional else 1.0 for other, share in enumerate(almost_alone(k, users))
            ]
            climbs.append(builder.climb(_decoding(problem, shares), starts[k % len(starts)], builder.shares(shares)))
        return race(problem, climbs + [self.resume(builder, warm_start) for warm_start in warm_starts])

    def steers_nulls(self, problem: Problem) -> bool:
        return len(problem.cells) > 1 or len(problem.listeners) > problem.users or problem.terms.sees_received

    def decoding_of(self, problem: Problem, warm_start: Solution) -> DecodingPlan:
        assert isinstance(warm_start, OMASolution)
        return _decoding(problem, seeded(warm_start.time_shares[problem.served]))

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        if isinstance(landscape := climb.landscape, Downlink):
            beamformers, times = landscape.beamformers(), landscape.scheme.shares()
        else:
            assert isinstance(landscape, BalancedOMA | WeightedOMA)
            beamformers, times = landscape.design()
        beamformers = problem.by_user(problem.in_root_watts(beamformers))
        return OMASolution(problem.realization, beamformers=beamformers, time_shares=problem.by_user(times), **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return OMASolution(realization, time_shares=np.zeros(realization.num_users), **no_beams(realization), **design)


def _decoding(problem: Problem, times: list[float]) -> DecodingPlan:
    return DecodingPlan(TimeDivision, tuple(map(tuple, problem.cells)), user_shares=times)
