"""Where climbs start, and how the best of them is picked."""

from collections.abc import Sequence
from operator import attrgetter

from pyirs._arrays import Complex, Real
from pyirs._ext.climb import Climb
from pyirs._ext.landscape import Landscape
from pyirs._ext.streams import Streams
from pyirs.model.solution import Solution
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.engine.problem import Problem

MAX_STREAM_USERS = 64
# After each of the first stages: how far behind the leader a climb may be, and how many stay in the race.
HEATS = [(0.3, 10), (0.1, 6), (0.02, 4), (0.005, 2)]
RUNNERS_UP = 3
WORTH_ANOTHER_ROUND = 1e-4  # the relative gain that keeps a local search going
SEED_SHARE = 1e-3  # the power that lets an idle stream grow if that pays

by_score, by_value = attrgetter("score"), attrgetter("value")


def phase_starts(problem: Problem, blends: int, hints: Sequence[Solution] = ()) -> list[Real]:
    """The phases aligned to each user in turn, to some blends of users, and those of the hints."""
    paths = problem.paths
    if not paths.elements:
        return [paths.blended(0)]
    starts = [paths.aligned(user)[0] for user in range(problem.users)]
    return starts + [paths.blended(seed) for seed in range(blends)] + [problem.start_from(hint)[0] for hint in hints]


def favouring(user: int, users: int) -> list[float]:
    """Power shares that serve one user almost alone."""
    return [1.0 if k == user else SEED_SHARE for k in range(users)]


def seeded(shares: Real) -> list[float]:
    """The same shares, with a little in place of each zero."""
    least = min((share for share in shares.tolist() if share), default=1.0)
    return [share or SEED_SHARE * least for share in shares.tolist()]


def climb_streams(
    problem: Problem,
    layers: list[int],
    phases: Real,
    shares: Sequence[float] | None = None,
    beamformers: Complex | None = None,
) -> Climb:
    if problem.users > MAX_STREAM_USERS:
        raise UnsupportedProblemError(
            f"K={problem.users} is past the limit of {MAX_STREAM_USERS} users with a beamformer each: serve them in "
            "groups, or use OMAOptimizer, or JointOptimizer with one antenna and the max-min rate"
        )
    goal = problem.demands, problem.weights
    residual = problem.realization.sic_residual
    return Climb(Streams(problem.paths, *goal, layers, residual, shares=shares, beamformers=beamformers), phases)


def streams_of(climb: Climb) -> Streams:
    assert isinstance(climb.landscape, Streams)
    return climb.landscape


def restart_on(landscape: Landscape, starts: Sequence[Real]) -> Climb:
    """For a landscape that is not smoothed: a rough climb from each start, then a fine one from the best."""
    climb = Climb(landscape, starts[0])
    if len(starts) > 1:
        climb.advance(1)
        for phases in starts[1:]:
            climb.jump(phases)
            climb.advance(1)
        climb.return_to_best()
    climb.advance()
    return climb


def race(climbs: list[Climb]) -> list[Climb]:
    """Advances the climbs stage by stage, drops those that fall behind, and finishes the rest.

    Returns the winner and a few runners-up.
    """
    running = climbs
    for margin, places in HEATS:
        if len(running) > 1:
            for climb in running:
                climb.advance(1)
            running = sorted(running, key=by_value, reverse=True)[:places]
            least = running[0].value - margin * abs(running[0].value)
            running = [climb for climb in running if not climb.value < least]
    for climb in running:
        climb.advance()
    ranked = sorted(climbs, key=by_value, reverse=True)
    for climb in ranked:  # a lead may have come from demands that cannot be met, which a negative score shows
        climb.advance()
        if climb.score >= 0:
            break
    winner = max(climbs, key=by_score)
    winner.advance()
    return [winner, *(climb for climb in ranked if climb is not winner)][: 1 + RUNNERS_UP]
