"""Where climbs start, and how the best of them is picked."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.climbing.landscape import Landscape
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.problem import Problem

# After each of the first stages: how far behind the leader a climb may be, and how many stay in the race.
HEATS = [(0.3, 10), (0.1, 6), (0.02, 4), (0.005, 2)]
WIDE_HEATS = [(1.0, 40), (0.3, 20), (0.1, 10), (0.02, 5), (0.005, 3)]  # for further attempts
SCOUTING_HEATS = [(0.02, 4), (0.005, 3), (0.002, 2)]
RUNNERS_UP = 3
WORTH_ANOTHER_ROUND = 2e-4  # the relative gain that keeps a local search going
CLEAR_LEAD = 1e-4  # a climb that cannot lead by this share is not finished
SEEDS_PER_ATTEMPT = 1000
FEW_USERS = 4
SCOUTS = 6
ONE_SUMMIT = 5e-3  # the share by which the heights of the best two scouts may differ
CHEAP_WORK = 2_000_000  # multiplications, for one step of all the climbs in a heat

by_score, by_value = attrgetter("score"), attrgetter("value")


def blends(problem: Problem, count: int, first: int = 0) -> list[Real]:
    """Settings that are aligned to fixed mixes of the users. Each attempt has others, and further attempts more."""
    attempt, paths = problem.task.attempt, problem.paths
    count = 1 if not paths.size else 2 * count + 4 if attempt else count
    return [paths.blended(attempt * SEEDS_PER_ATTEMPT + first + seed) for seed in range(count)]


def surface_starts(problem: Problem, mixes: int, hints: Sequence[Solution] = ()) -> list[Real]:
    """The settings aligned to each user in turn, to some blends of users, and those of the hints."""
    if not problem.paths.size:
        return blends(problem, 1)
    starts = [problem.paths.aligned(user)[0] for user in range(problem.users)]
    return starts + blends(problem, mixes) + [problem.variables(hint.configuration) for hint in hints]


def restart_on(landscape: Landscape, starts: Sequence[Real]) -> Climb:
    """For a landscape that is not smoothed: a rough climb from each start, then a fine one from the best."""
    climb = Climb(landscape, starts[0])
    if len(starts) > 1:
        climb.advance(1)
        for start in starts[1:]:
            climb.jump(start)
            climb.advance(1)
        climb.return_to_best()
    climb.advance()
    return climb


def race(problem: Problem, climbs: list[Climb], heats: Sequence[tuple[float, int]] = HEATS) -> list[Climb]:
    """Advances the climbs stage by stage, drops those that fall behind, and finishes those that may still win.

    Returns the winner and a few runners-up.
    """
    running = climbs
    for heat, (margin, places) in enumerate(WIDE_HEATS if problem.task.attempt else heats):
        if len(running) > 1:
            for climb in running:
                climb.advance(heat + 1 - climb.stage)
            running = sorted(running, key=by_value, reverse=True)[:places]
            least = running[0].value - margin * running[0].scale
            running = [climb for climb in running if not climb.value < least]
    finished = max((climb.score for climb in climbs if climb.converged), default=-math.inf)
    for climb in running:
        while not climb.finished and _may_pass(climb, finished):
            climb.advance(1)
        finished = max(finished, climb.score if climb.finished else -math.inf)
    ranked = sorted(climbs, key=by_value, reverse=True)
    for climb in ranked:  # a lead may have come from demands that cannot be met
        if any(each.feasible and each.finished for each in climbs):
            break
        climb.advance()
    winner = max(climbs, key=by_score)
    winner.advance()
    return [winner, *(climb for climb in ranked if climb is not winner)][: 1 + RUNNERS_UP]


def explore(
    problem: Problem,
    mixes: int,
    make: Callable[[Real], Climb],
    resumed: list[Climb],
    others: Callable[[], list[Climb]] = list,
) -> list[Climb]:
    """Races a climb from each of ``surface_starts``, with those ``resumed`` and any ``others``.

    With many users that is dear, and with an antenna for each the summits are few and of nearly one height. So a few
    scouts go first. The rest stay at home unless the scouts end far apart, or one passes a known design.
    """
    if not problem.task.attempt and FEW_USERS < problem.users <= problem.paths.antennas:
        scouts = [make(start) for start in blends(problem, 1 if resumed else SCOUTS, first=mixes)]
        leader, *behind = ranked = race(problem, resumed + scouts, SCOUTING_HEATS)
        agreed = leader in resumed or not behind or leader.value - behind[0].value <= ONE_SUMMIT * leader.scale
        if agreed and leader.feasible:
            return ranked
        resumed = ranked
    return race(problem, [*map(make, surface_starts(problem, mixes)), *others(), *resumed])


def step_work(problem: Problem) -> int:
    """Roughly the multiplications in one step of a climb."""
    paths = problem.paths
    return paths.users * paths.antennas * (paths.size + 8 * paths.users)


def most_promising(problem: Problem, climbs: list[Climb]) -> list[Climb]:
    """Where one step is dear, only the climbs that start highest."""
    places = max(FEW_USERS, CHEAP_WORK // step_work(problem))
    if len(climbs) <= places or problem.task.attempt:
        return climbs
    return sorted(climbs, key=lambda climb: -climb.probe()[0])[:places]


def _may_pass(climb: Climb, score: float) -> bool:
    """Whether a climb may end clearly above a score. What it has yet to gain shrinks with each stage's tolerance."""
    return climb.value + (0.2 ** (climb.stage - 1) * 0.05 - CLEAR_LEAD) * climb.scale > score


def has_gained(climb: Climb, score: float) -> bool:
    """Whether a local search should go on, after a round that began at this score."""
    return climb.score > score + WORTH_ANOTHER_ROUND * climb.scale
