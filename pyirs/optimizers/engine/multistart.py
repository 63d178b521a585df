"""Where climbs start, and how the best of them is picked."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.climbing.landscape import Landscape
from pyirs._ext.surfaces.channel_map import ChannelMap
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.problem import Problem

# After each of the first stages: how far behind the leader a climb may be, and how many stay in the race.
CUTS = [(0.3, 10), (0.1, 6), (0.02, 4), (0.005, 2)]
WIDE_CUTS = [(1.0, 40), (0.3, 20), (0.1, 10), (0.02, 5), (0.005, 3)]  # for further attempts
TRIAL_CUTS = [(0.02, 4), (0.005, 3), (0.002, 2)]
RUNNERS_UP = 3
WORTH_ANOTHER_ROUND = 2e-4  # the relative gain that keeps a local search going
CLEAR_LEAD = 1e-4  # a climb that cannot lead by this share is not finished
SEEDS_PER_ATTEMPT = 1000
FEW_USERS = 4
MOST_ALIGNED = 32
AGREES = 5e-3  # the share by which a start may end below the winner, and still count as agreeing
DOUBTFUL = 0.5  # the share of agreeing starts below which more are tried
FURTHER_STARTS = 12
TRIAL_STARTS = 6
SAME_OPTIMUM = 5e-3  # the share by which the heights of the best two trial starts may differ
SMALL_WORK = 2_000  # multiplications in one step
CHEAP_WORK = 2_000_000  # multiplications, for one step of all the climbs in a cut

by_score, by_value = attrgetter("score"), attrgetter("value")


def mixed_starts(problem: Problem, count: int, first: int = 0) -> list[Real]:
    """Settings that are aligned to fixed mixes of the users. Each attempt has others, and further attempts more."""
    attempt, channel_map = problem.task.attempt, problem.channel_map
    count = 1 if not channel_map.size else 2 * count + 4 if attempt else count
    return [channel_map.aligned_to_mix(attempt * SEEDS_PER_ATTEMPT + first + seed) for seed in range(count)]


def surface_starts(problem: Problem, mixes: int, warm_starts: Sequence[Solution] = ()) -> list[Real]:
    """The settings aligned to each user in turn, to some mixes of users, and those of the warm starts."""
    if not problem.channel_map.size:
        return mixed_starts(problem, 1)
    starts = aligned_starts(problem.channel_map, problem.users)
    return (
        starts
        + mixed_starts(problem, mixes)
        + [problem.variables(warm_start.configuration) for warm_start in warm_starts]
    )


def aligned_starts(channel_map: ChannelMap, users: int) -> list[Real]:
    """One for each user, or in a crowd for the weakest, so that the work stays linear in K. The strongest is last."""
    rising = sorted(range(users), key=channel_map.mean_gains.__getitem__)[:MOST_ALIGNED]
    return [channel_map.aligned(user)[0] for user in rising]


def restart_on(landscape: Landscape, starts: Sequence[Real], reached: list[float]) -> Climb:
    """For a landscape that is not smoothed: a rough climb from each start, then a fine one from the best.

    It adds to ``reached`` the value at which each rough climb ended.
    """
    climb = Climb(landscape, starts[0])
    if len(starts) > 1:
        for index, start in enumerate(starts):
            if index:
                climb.jump(start)
            climb.advance(1)
            reached.append(climb.value)
        if climb.value < climb.score:  # or else the last start was the best, and goes on with what it has learnt
            climb.return_to_best()
    climb.advance()
    return climb


def race(problem: Problem, climbs: list[Climb], cuts: Sequence[tuple[float, int]] = CUTS) -> list[Climb]:
    """Advances the climbs stage by stage, drops those that fall behind, and finishes those that may still win.

    Returns the winner and a few runners-up.
    """
    running = climbs
    for cut, (margin, places) in enumerate(WIDE_CUTS if problem.task.attempt else cuts):
        if len(running) > 1:
            for climb in running:
                climb.advance(cut + 1 - climb.stage)
            running = sorted(running, key=by_value, reverse=True)[:places]
            least = running[0].value - margin * running[0].scale
            running = [climb for climb in running if not climb.value < least]
    finished = max((climb.score for climb in climbs if climb.converged), default=-math.inf)
    for climb in running:
        if finished == -math.inf:
            climb.advance()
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
    if len(problem.reached) < 2:  # the first race of several is that of the starts
        problem.reached = [climb.value for climb in climbs]
    return [winner, *(climb for climb in ranked if climb is not winner)][: 1 + RUNNERS_UP]


def explore(
    problem: Problem,
    mixes: int,
    make: Callable[[Real], Climb],
    resumed: list[Climb],
    others: Callable[[], list[Climb]] = list,
) -> list[Climb]:
    """Races a climb from each of ``surface_starts``, with those ``resumed`` and any ``others``.

    With many users that is dear, and with an antenna for each the local optima are few and of nearly one height. So a
    few trial starts go first. The rest run only if those end far apart, or one passes a known design.
    """
    if not problem.task.attempt and FEW_USERS < problem.users <= problem.channel_map.antennas:
        trial_starts = [make(start) for start in mixed_starts(problem, 1 if resumed else TRIAL_STARTS, first=mixes)]
        leader, *behind = ranked = race(problem, resumed + trial_starts, TRIAL_CUTS)
        alike = leader in resumed or not behind or leader.value - behind[0].value <= SAME_OPTIMUM * leader.scale
        if alike and leader.feasible:
            return ranked
        resumed = ranked
    return race(problem, [*map(make, surface_starts(problem, mixes)), *others(), *resumed])


def explore_further(problem: Problem, climbs: list[Climb], make: Callable[[Real], Climb]) -> list[Climb]:
    """Races more starts if the first ones disagreed, and the problem is small enough to afford that."""
    agreed = agreement(problem.reached, climbs[0])
    if agreed is None or agreed >= DOUBTFUL or step_work(problem) >= SMALL_WORK:
        return climbs
    return race(problem, [*climbs, *map(make, mixed_starts(problem, FURTHER_STARTS, first=4))])


def agreement(reached: Sequence[float], winner: Climb) -> float | None:
    """The share of the starts that ended as high as the winner. None where there were not several."""
    least = winner.value - AGREES * winner.scale
    return sum(map(least.__le__, reached)) / len(reached) if len(reached) > 1 else None


def step_work(problem: Problem) -> int:
    """Roughly the multiplications in one step of a climb."""
    channel_map = problem.channel_map
    return channel_map.users * channel_map.antennas * (channel_map.size + 8 * channel_map.users)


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
