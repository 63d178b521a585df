"""What an access scheme gives the engine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from pyirs._arrays import Complex
from pyirs._ext.climbing.climb import Climb
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.optimizers.engine.climb_builder import ClimbBuilder, seeded, stream_powers
from pyirs.optimizers.engine.problem import Problem


class Scheme(ABC):
    """An access scheme. Its kernel turns received powers into rates; this says where to climb, and builds the
    result."""

    ignores_cells: ClassVar[bool] = False  # whether a design for some cells means the same in a cell-free network

    @abstractmethod
    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        """Climbs on continuous settings, the finished winner first. ``warm_starts`` are designs worth starting from."""

    @abstractmethod
    def decoding_of(self, problem: Problem, warm_start: Solution) -> Any:
        """Who decodes what in one of this scheme's designs."""

    @abstractmethod
    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        """The design at the point where ``problem.report(climb)`` left the landscape."""

    @abstractmethod
    def silence(self, realization: Realization, **design: Any) -> Solution:
        """This scheme's Solution for beamformers that are all zero."""

    def shortcut(self, realization: Realization, objective: Objective) -> Solution | None:
        """The first attempt's design, where there is a quicker way to it."""
        return None

    def builder(self, problem: Problem) -> Any:
        """What ``resume`` and ``landscape_at`` take, to make any number of climbs for a problem."""
        return ClimbBuilder(problem)

    def steers_nulls(self, problem: Problem) -> bool:
        """Whether a beam must heed anyone but its own user."""
        return True

    def special_cases(self, realization: Realization) -> list["Scheme"]:
        """The schemes whose designs are this one's too, and to which it must therefore never lose."""
        return []

    def adopt(self, realization: Realization, special_case: Solution) -> Solution:
        """A special case's design as one of this scheme."""
        return special_case

    def beams_of(self, problem: Problem, warm_start: Solution) -> tuple[Complex, list[float]]:
        """A design's beams in the climb's units, and the shares of power to start them with."""
        beams = problem.scaled(warm_start.beamformers[:, problem.listeners])
        return beams, seeded(stream_powers(beams))

    def landscape_at(self, builder: Any, warm_start: Solution) -> Any:
        beams, shares = self.beams_of(builder.problem, warm_start)
        return builder.landscape(self.decoding_of(builder.problem, warm_start), shares, beams, keep_power=True)

    def resume(self, builder: Any, warm_start: Solution) -> Climb:
        """A climb that starts at one of this scheme's designs."""
        return builder.on(self.landscape_at(builder, warm_start), builder.problem.variables(warm_start.configuration))

    def finish(self, problem: Problem, climb: Climb, **changes: Any) -> Solution:
        """The climb's best design, with any changes to what it reports."""
        return DesignView(self.solution(problem, climb, problem.report(climb) | changes)).agreed(problem.agreement)


def reported(solution: Solution) -> dict[str, Any]:
    """What a design keeps when it becomes one of another scheme."""
    surfaces = "configuration" if "configuration" in solution.design_fields else "phases"
    names = surfaces, "history", "status", "objective", *["streams"] * ("streams" in solution.design_fields)
    return {name: getattr(solution, name) for name in names}


def no_beams(realization: Realization) -> dict[str, Any]:
    return {"beamformers": np.zeros((realization.num_antennas, realization.num_users))}
