"""SDMA on the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.scheme import SchemeKernel
from pyirs.model.realization import Realization
from pyirs.model.solution import SDMASolution, Solution
from pyirs.optimizers.engine.climb_builder import ClimbBuilder, DecodingPlan, landscape_of
from pyirs.optimizers.engine.multistart import explore, explore_further
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme, no_beams
from pyirs.optimizers.engine.schemes.groups import build_groups, regroup


@dataclass(frozen=True)
class SDMA(Scheme):
    ignores_cells = True

    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        builder, decoding, users = ClimbBuilder(problem), DecodingPlan(SchemeKernel, ()), problem.users
        formulation = problem.formulation
        make = partial(builder.climb, decoding, shares=None if formulation.ratios else builder.shares([1.0] * users))
        climbs = explore(problem, 4, make, [self.resume(builder, warm_start) for warm_start in warm_starts])
        climbs = build_groups(builder, decoding, climbs) if formulation.optional else climbs
        antennas = min(cell.antennas.stop - cell.antennas.start for cell in builder.cells)
        if formulation.linear and any(problem.demands) and users > antennas:
            return regroup(builder, climbs, range(users))
        if formulation.optional:
            return regroup(builder, climbs, formulation.optional)
        return explore_further(problem, climbs, make)

    def decoding_of(self, problem: Problem, warm_start: Solution) -> DecodingPlan:
        return DecodingPlan(SchemeKernel, ())

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        beamformers = problem.by_user(problem.in_root_watts(landscape_of(climb).beamformers()))
        return SDMASolution(problem.realization, beamformers=beamformers, **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return SDMASolution(realization, **no_beams(realization), **design)
