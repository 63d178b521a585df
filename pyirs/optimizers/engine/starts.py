"""Where climbs start, and how the best of them is picked."""

from collections.abc import Sequence
from operator import attrgetter

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.climbing.landscape import Landscape
from pyirs.model.solution import Solution
from pyirs.optimizers.engine.problem import Problem

# After each of the first stages: how far behind the leader a climb may be, and how many stay in the race.
HEATS = [(0.3, 10), (0.1, 6), (0.02, 4), (0.005, 2)]
WIDE_HEATS = [(1.0, 40), (0.3, 20), (0.1, 10), (0.02, 5), (0.005, 3)]  # for further attempts
RUNNERS_UP = 3
WORTH_ANOTHER_ROUND = 1e-4  # the relative gain that keeps a local search going
SEEDS_PER_ATTEMPT = 1000

by_score, by_value = attrgetter("score"), attrgetter("value")


def blends(problem: Problem, count: int) -> list[Real]:
    """Settings that are aligned to fixed mixes of the users. Each attempt has others, and further attempts more."""
    attempt, paths = problem.task.attempt, problem.paths
    count = 1 if not paths.size else 2 * count + 4 if attempt else count
    return [paths.blended(attempt * SEEDS_PER_ATTEMPT + seed) for seed in range(count)]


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


def race(problem: Problem, climbs: list[Climb]) -> list[Climb]:
    """Advances the climbs stage by stage, drops those that fall behind, and finishes the rest.

    Returns the winner and a few runners-up.
    """
    running = climbs
    for margin, places in WIDE_HEATS if problem.task.attempt else HEATS:
        if len(running) > 1:
            for climb in running:
                climb.advance(1)
            running = sorted(running, key=by_value, reverse=True)[:places]
            least = running[0].value - margin * running[0].scale
            running = [climb for climb in running if not climb.value < least]
    for climb in running:
        climb.advance()
    ranked = sorted(climbs, key=by_value, reverse=True)
    for climb in ranked:  # a lead may have come from demands that cannot be met
        climb.advance()
        if climb.feasible:
            break
    winner = max(climbs, key=by_score)
    winner.advance()
    return [winner, *(climb for climb in ranked if climb is not winner)][: 1 + RUNNERS_UP]


def has_gained(climb: Climb, score: float) -> bool:
    """Whether a local search should go on, after a round that began at this score."""
    return climb.score > score + WORTH_ANOTHER_ROUND * climb.scale
