"""What an access scheme gives the engine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from pyirs._ext.climb import Climb
from pyirs._ext.discrete import search_levels
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.starts import by_score


class Scheme(ABC):
    """An access scheme: where its climbs start, and how one becomes a Solution."""

    @abstractmethod
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        """Climbs on continuous phases, the finished winner first. ``hints`` are designs worth starting from."""

    @abstractmethod
    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        """The design at the point where ``problem.report(climb)`` left the landscape."""

    @abstractmethod
    def silence(self, realization: Realization, **design: Any) -> Solution:
        """This scheme's Solution for beamformers that are all zero."""

    def finish(self, problem: Problem, climb: Climb, **changes: Any) -> Solution:
        """The climb's best design, with any changes to what it reports."""
        return self.solution(problem, climb, problem.report(climb) | changes)

    def search(self, problem: Problem, hints: Sequence[Solution]) -> Climb:
        """The best climb, after a search element by element if the surfaces are not ideal."""
        winner, *others = self.climbs(problem, hints)
        if (levels := problem.levels) is not None:
            starts = max(2, min(32, 480 // len(levels)))  # one element matters more on a small surface
            search_levels(winner, levels, starts)
            for climb in others:
                if climb.value > winner.score:
                    climb.advance()
                    search_levels(climb, levels, starts)
                    winner = max(winner, climb, key=by_score)
        return winner
