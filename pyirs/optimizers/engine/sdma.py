"""SDMA on the engine, and the choice of which users get a stream."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from pyirs._ext.climb import Climb
from pyirs.model.realization import Realization
from pyirs.model.solution import SDMASolution, Solution
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.scheme import Scheme
from pyirs.optimizers.engine.starts import (
    WORTH_ANOTHER_ROUND,
    climb_streams,
    phase_starts,
    race,
    seeded,
    streams_of,
)

MAX_GROUPS = 48  # tried in one round


class SDMA(Scheme):
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        users, layers = problem.users, [0] * problem.users
        starts = phase_starts(problem, 4)
        shares = [1.0] * users if problem.weights else None
        climbs = [climb_streams(problem, layers, phases, shares) for phases in starts]
        for hint in hints:
            phases, beamformers, powers = problem.start_from(hint)
            climbs.append(climb_streams(problem, layers, phases, seeded(powers), beamformers))
        climbs, weights = race(climbs), problem.weights
        if not weights:
            return climbs
        optional = sorted((k for k in range(users) if not problem.demands[k]), key=lambda k: -weights[k])
        for k in range(users):  # the phases aligned to user k, who is joined by none, one or two of the weightiest
            others = [other for other in optional if other != k]
            for count in range(min(len(others), problem.paths.antennas, 3)):
                group = set(range(users)) - set(others[count:])
                climbs.append(climb_streams(problem, layers, starts[k % len(starts)], _only(group, users)))
        return regroup(problem, race(climbs), optional)

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        beamformers = problem.by_user(problem.in_root_watts(streams_of(climb).design()[0]))
        return SDMASolution(problem.realization, beamformers=beamformers, **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return SDMASolution(realization, **design)


def _only(group: Collection[int], users: int) -> list[float]:
    """Power shares that keep the other streams off: at high SNR even a seed would grow back to a full stream."""
    return [float(k in group) for k in range(users)]


def regroup(problem: Problem, climbs: list[Climb], optional: Sequence[int]) -> list[Climb]:
    """Tries a stream for one more of the optional users, one fewer, or one in place of another, while that helps."""
    users, tried = problem.users, set()
    for _ in range(users):
        leader = streams_of(climbs[0])
        score, phases = climbs[0].score, climbs[0].best_phases()
        powers = np.linalg.norm(leader.design()[0], axis=0) ** 2
        idle = [k for k in optional if powers[k] < 0.01 * powers[:users].max()]
        active = frozenset(range(users)) - set(idle)
        tried.add(active)
        groups = [active ^ {k} for k in optional] + [active ^ {k, new} for k in optional if k in active for new in idle]
        groups = [group for group in groups if group and group not in tried][:MAX_GROUPS]
        tried.update(groups)
        common = [max(1.0, power / (powers[:users].max() + 1e-100)) for power in powers[users:]]
        rivals = [climb_streams(problem, leader.layers, phases, _only(group, users) + common) for group in groups]
        climbs = race(climbs + rivals)
        if climbs[0].score <= score * (1 + WORTH_ANOTHER_ROUND):
            break
    return climbs
