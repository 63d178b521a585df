"""SDMA on the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.scheme import Scheme as Decoding
from pyirs.model.realization import Realization
from pyirs.model.solution import SDMASolution, Solution
from pyirs.optimizers.engine.climb_builder import Plan, Senders, streams_of
from pyirs.optimizers.engine.multistart import explore
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.schemes.groups import build_groups, regroup


@dataclass(frozen=True)
class SDMA(Scheme):
    ignores_cells = True

    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        senders, plan, users, optional = Senders(problem), Plan(Decoding, ()), problem.users, problem.target.optional
        shares = None if problem.target.ratios else senders.shares([1.0] * users)
        resumed = [self.resume(senders, hint) for hint in hints]
        climbs = explore(problem, 4, lambda start: senders.climb(plan, start, shares), resumed)
        return regroup(senders, build_groups(senders, plan, climbs), optional) if optional else climbs

    def plan_of(self, problem: Problem, hint: Solution) -> Plan:
        return Plan(Decoding, ())

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        beamformers = problem.by_user(problem.in_root_watts(streams_of(climb).beamformers()))
        return SDMASolution(problem.realization, beamformers=beamformers, **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return SDMASolution(realization, **design)
