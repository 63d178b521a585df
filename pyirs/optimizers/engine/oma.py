"""OMA on the engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._ext.balanced_oma import BalancedOMA
from pyirs._ext.climb import Climb
from pyirs._ext.weighted_oma import WeightedOMA
from pyirs.model.realization import Realization
from pyirs.model.solution import OMASolution, Solution
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.scheme import Scheme
from pyirs.optimizers.engine.starts import phase_starts, restart_on


class OMA(Scheme):
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        paths, demands, weights = problem.paths, problem.demands, problem.weights
        landscape = BalancedOMA(paths, demands) if weights is None else WeightedOMA(paths, demands, weights)
        return [restart_on(landscape, phase_starts(problem, min(problem.users, 8), hints))]

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        assert isinstance(climb.landscape, BalancedOMA | WeightedOMA)
        beamformers, times = climb.landscape.design()
        beamformers = problem.by_user(problem.in_root_watts(beamformers))
        return OMASolution(problem.realization, beamformers=beamformers, time_shares=problem.by_user(times), **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return OMASolution(realization, time_shares=np.zeros(realization.num_users), **design)
