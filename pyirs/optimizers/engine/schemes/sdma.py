"""SDMA on the engine, and the choice of which users get a stream."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.scheme import Scheme as Decoding
from pyirs.model.realization import Realization
from pyirs.model.solution import SDMASolution, Solution
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.starts import has_gained, race, surface_starts
from pyirs.optimizers.engine.streams import Plan, Senders, stream_powers, streams_of

MAX_GROUPS = 48  # tried in one round


@dataclass(frozen=True)
class SDMA(Scheme):
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        senders, plan, users, optional = Senders(problem), Plan(Decoding, ()), problem.users, problem.target.optional
        starts = surface_starts(problem, 4)
        shares = None if problem.target.ratios else senders.shares([1.0] * users)
        climbs = [senders.climb(plan, start, shares) for start in starts]
        climbs = race(problem, climbs + [self.resume(senders, hint) for hint in hints])
        if not optional:
            return climbs
        for k in range(users):  # the setting aligned to user k, who is joined by none, one or two of the weightiest
            others = [other for other in optional if other != k]
            for count in range(min(len(others), problem.paths.antennas, 3)):
                group = set(range(users)) - set(others[count:])
                climbs.append(senders.climb(plan, starts[k % len(starts)], senders.shares(_only(group, users))))
        return regroup(senders, race(problem, climbs), optional)

    def plan_of(self, problem: Problem, hint: Solution) -> Plan:
        return Plan(Decoding, ())

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        beamformers = problem.by_user(problem.in_root_watts(streams_of(climb).beamformers()))
        return SDMASolution(problem.realization, beamformers=beamformers, **report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        return SDMASolution(realization, **design)


def _only(group: Collection[int], users: int) -> list[float]:
    """Power shares that keep the other streams off: at high SNR even a seed would grow back to a full stream."""
    return [float(k in group) for k in range(users)]


def regroup(senders: Senders, climbs: list[Climb], optional: Sequence[int]) -> list[Climb]:
    """Tries a stream for one more of the optional users, one fewer, or one in place of another, while that helps."""
    problem, tried = senders.problem, set()
    users = problem.users
    for _ in range(users):
        leader = streams_of(climbs[0])
        score, start = climbs[0].score, climbs[0].best_setting()
        powers = stream_powers(leader.beamformers())
        idle = [k for k in optional if powers[k] < 0.01 * powers[:users].max()]
        active = frozenset(range(users)) - set(idle)
        tried.add(active)
        groups = [active ^ {k} for k in optional] + [active ^ {k, new} for k in optional if k in active for new in idle]
        groups = [group for group in groups if group and group not in tried][:MAX_GROUPS]
        tried.update(groups)
        commons = [max(1.0, power / (powers[:users].max() + 1e-100)) for power in powers[len(problem.listeners) :]]
        rivals = [senders.climb(leader.plan, start, senders.shares(_only(group, users), commons)) for group in groups]
        climbs = race(problem, climbs + rivals)
        if not has_gained(climbs[0], score):
            break
    return climbs
