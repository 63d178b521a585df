"""A search that only goes on from a given design."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyirs._ext.climbing.climb import Climb
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.multistart import race
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme


@dataclass(frozen=True)
class WarmStarted(Scheme):
    """A scheme that climbs from its warm starts alone: to refine a design, or where each step costs as many samples."""

    inner: Scheme

    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        if not warm_starts:
            return self.inner.climbs(problem, warm_starts)
        builder, last = self.builder(problem), warm_starts[-1]
        climbs = [self.resume(builder, each) for each in (warm_starts if problem.task.errors is None else [last])]
        if problem.task.errors is not None and self.inner.steers_nulls(problem):  # errors may call for other nulls
            climbs.append(builder.climb(self.decoding_of(problem, last), problem.variables(last.configuration)))
        return race(problem, climbs)

    def builder(self, problem: Problem) -> Any:
        return self.inner.builder(problem)

    def decoding_of(self, problem: Problem, warm_start: Solution) -> Any:
        return self.inner.decoding_of(problem, warm_start)

    def landscape_at(self, builder: Any, warm_start: Solution) -> Any:
        return self.inner.landscape_at(builder, warm_start)

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        return self.inner.solution(problem, climb, report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return self.inner.silence(realization, **design)
