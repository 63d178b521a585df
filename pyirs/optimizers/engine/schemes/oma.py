"""OMA on the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyirs._ext.beams.downlink import Streams
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.time_division import TimeDivision
from pyirs._ext.shortcuts.balanced_oma import BalancedOMA
from pyirs._ext.shortcuts.weighted_oma import WeightedOMA
from pyirs.model.realization import Realization
from pyirs.model.solution import OMASolution, Solution
from pyirs.optimizers.engine.climb_builder import Plan, Senders, favouring, seeded
from pyirs.optimizers.engine.multistart import race, restart_on, surface_starts
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme


@dataclass(frozen=True)
class OMA(Scheme):
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        paths, target, users = problem.paths, problem.target, problem.users
        if problem.is_plain and target.ratios:
            return [restart_on(BalancedOMA(paths, target.ratios), surface_starts(problem, min(users, 8), hints))]
        if problem.is_plain and target.linear:
            return [restart_on(WeightedOMA(paths, *target.linear), surface_starts(problem, min(users, 8), hints))]
        senders, starts, even = Senders(problem), surface_starts(problem, 2), [1.0] * users
        climbs = [senders.climb(_plan(problem, even), start, senders.shares(even)) for start in starts]
        for k in range(users if target.optional else 0):  # time has no returns to scale, so one user may get nearly all
            shares = [share if other in target.optional else 1.0 for other, share in enumerate(favouring(k, users))]
            climbs.append(senders.climb(_plan(problem, shares), starts[k % len(starts)], senders.shares(shares)))
        return race(problem, climbs + [self.resume(senders, hint) for hint in hints])

    def steers_nulls(self, problem: Problem) -> bool:
        return len(problem.cells) > 1 or len(problem.listeners) > problem.users or problem.aim._sees_received

    def plan_of(self, problem: Problem, hint: Solution) -> Plan:
        assert isinstance(hint, OMASolution)
        return _plan(problem, seeded(hint.time_shares[problem.served]))

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        if isinstance(landscape := climb.landscape, Streams):
            beamformers, times = landscape.beamformers(), landscape.scheme.shares()
        else:
            assert isinstance(landscape, BalancedOMA | WeightedOMA)
            beamformers, times = landscape.design()
        beamformers = problem.by_user(problem.in_root_watts(beamformers))
        return OMASolution(problem.realization, beamformers=beamformers, time_shares=problem.by_user(times), **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return OMASolution(realization, time_shares=np.zeros(realization.num_users), **design)


def _plan(problem: Problem, times: list[float]) -> Plan:
    return Plan(TimeDivision, tuple(map(tuple, problem.cells)), portions=times)
