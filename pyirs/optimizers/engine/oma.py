"""OMA on the engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._ext.balanced_oma import BalancedOMA
from pyirs._ext.climb import Climb
from pyirs._ext.slots import Slots
from pyirs.model.realization import Realization
from pyirs.model.solution import OMASolution, Solution
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.scheme import Scheme
from pyirs.optimizers.engine.starts import favouring, phase_starts, race, restart_on, seeded


class OMA(Scheme):
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        paths, users = problem.paths, problem.users
        if problem.weights is None:
            return [restart_on(BalancedOMA(paths, problem.demands), phase_starts(problem, min(users, 8), hints))]
        starts = []
        for user in range(users):
            phases, alone, even = paths.aligned(user)[0], favouring([user], users), [1.0] * users
            starts += [(phases, alone, alone), (phases, even, even)]
        for hint in hints:
            assert isinstance(hint, OMASolution)
            phases, _, powers = problem.start_from(hint)
            starts.append((phases, seeded(hint.time_shares[problem.served]), seeded(powers)))
        goal = problem.demands, problem.weights
        return race([Climb(Slots(paths, *goal, times, shares), phases) for phases, times, shares in starts])

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        assert isinstance(climb.landscape, BalancedOMA | Slots)
        beamformers, times = climb.landscape.design()
        beamformers = problem.by_user(problem.in_root_watts(beamformers))
        return OMASolution(problem.realization, beamformers=beamformers, time_shares=problem.by_user(times), **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return OMASolution(realization, time_shares=np.zeros(realization.num_users), **design)
