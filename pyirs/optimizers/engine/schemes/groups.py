"""The choice of which users get a stream, for objectives that may leave some out.

A stream that is off stays off, and the surfaces settle on the users who are on, so each group needs a climb of its own.
"""

from collections.abc import Collection, Sequence

from pyirs._arrays import Real
from pyirs._ext.climbing.climb import Climb
from pyirs.model.objectives.formulation import BITS_PER_NAT
from pyirs.optimizers.engine.best_first import RESTARTED_WORK, BestFirst
from pyirs.optimizers.engine.climb_builder import ClimbBuilder, DecodingPlan, landscape_of, stream_powers
from pyirs.optimizers.engine.multistart import FEW_USERS, SEEDS_PER_ATTEMPT, race, step_work
from pyirs.optimizers.engine.problem import Problem

MAX_GROUPS = 48  # tried in one round of changes
LARGEST_BUILT = 4  # optional users in a group that is built up; larger groups come from changes
GROUPS_PER_SIZE = 120
WORK = 1e6  # for groups beyond the first local optimum
FLOOR_SHARE = 3e-3  # of the power, for a user outside the group who has a demand
JUST_MET = 1.05  # up to this multiple of its demand, a user counts as outside the group
MOST_ALONE = 8  # users with a demand who are tried as a group of one
FINALISTS = 3  # groups that get more starts
RESTARTS = [(20, 8), (10, 32), (5, 64)]  # in each round: the groups, and the starts for each
RESTART_CUTS = [(0.06, 40), (0.02, 12), (0.01, 6), (0.005, 2)]
WITHIN_REACH = 0.15  # how far below the leader a group's best local optimum so far may be

Group = frozenset[int]


def build_groups(builder: ClimbBuilder, decoding: DecodingPlan, climbs: list[Climb]) -> list[Climb]:
    """Races the climbs against groups that grow by one optional user at a time, each time from the best few so far."""
    problem, optional = builder.problem, builder.problem.formulation.optional
    if len(_active(builder, climbs[0], optional)) >= 2 * LARGEST_BUILT and not problem.task.attempt:
        return climbs
    required = frozenset(range(problem.users)) - set(optional)
    seed, width = problem.task.attempt * SEEDS_PER_ATTEMPT, max(2, GROUPS_PER_SIZE // len(optional))
    built: dict[Group, Climb] = {}
    groups = [required] if required else [frozenset([user]) for user in optional]
    for _ in range(min(LARGEST_BUILT, problem.channel_map.antennas) + bool(required)):
        for group in groups:
            built[group] = _climb(builder, decoding, group, problem.channel_map.aligned_to_mix(seed, group))
            built[group].advance(1)
        best = sorted(groups, key=lambda group: -built[group].value)[:width]
        groups = list(dict.fromkeys(group | {user} for group in best for user in optional if user not in group))
    finalists = sorted(built, key=lambda group: -built[group].value)[: 4 * FINALISTS]
    rivals = [built[group] for group in finalists]
    for rank, group in enumerate(finalists if problem.channel_map.size else ()):
        starts = [problem.channel_map.aligned_to_mix(seed + 1, group)]
        starts += [problem.channel_map.aligned(user)[0] for user in sorted(group)[:LARGEST_BUILT] if rank < FINALISTS]
        rivals += [_climb(builder, decoding, group, start) for start in starts]
    climbs = race(problem, climbs + rivals)
    return _restart_groups(builder, decoding, built, climbs) if _has_many_optima(problem) else climbs


def _has_many_optima(problem: Problem) -> bool:
    """Whether two users or more depend on the surfaces for their channels' directions. A group then has many local
    optima, and about one start in ten reaches the highest.

    Few users are solved so quickly that restarts would take most of the time, so their first attempt gets them only
    where direct links are blocked.
    """
    channel_map, share = problem.channel_map, 0.5 if problem.users > FEW_USERS or problem.task.attempt else 1e-6
    weak = sum(
        direct < share * mean for direct, mean in zip(channel_map.direct_gains, channel_map.mean_gains, strict=True)
    )
    return weak > 1 and channel_map.antennas > 1


def _restart_groups(
    builder: ClimbBuilder, decoding: DecodingPlan, built: dict[Group, Climb], climbs: list[Climb]
) -> list[Climb]:
    """Gives ever more starts to ever fewer groups. Where a step is dear, each gets fewer."""
    problem, heights = builder.problem, {group: climb.value for group, climb in built.items() if len(group) > 1}
    seed, affordable = problem.task.attempt * SEEDS_PER_ATTEMPT + 2, min(1.0, RESTARTED_WORK / step_work(problem))
    for places, starts in RESTARTS:
        found: list[Climb] = []
        for group in sorted(heights, key=heights.__getitem__, reverse=True)[:places]:
            if heights[group] < climbs[0].value - WITHIN_REACH * climbs[0].scale:
                break
            for _ in range(round(starts * affordable)):
                seed += 1
                found.append(climb := _climb(builder, decoding, group, problem.channel_map.aligned_to_mix(seed, group)))
                climb.advance(1)
                heights[group] = max(heights[group], climb.value)
        climbs = race(problem, climbs + found, RESTART_CUTS)
    return climbs


def regroup(builder: ClimbBuilder, climbs: list[Climb], optional: Sequence[int]) -> list[Climb]:
    """Tries a stream for one more of the optional users, one fewer, or one in place of another.

    A user with a demand is never off, but may get no more than it needs, and no null.
    """
    problem, leader = builder.problem, landscape_of(climbs[0])
    active, powers = _active(builder, climbs[0], optional), stream_powers(leader.beamformers())
    commons = [max(1.0, power / (powers[: problem.users].max() + 1e-100)) for power in powers[len(problem.listeners) :]]

    def neighbours(group: Group, start: Real) -> list[Group]:
        groups = [group ^ {k} for k in optional]
        groups += [group ^ {k, new} for k in optional if k in group for new in optional if new not in group]
        return [each for each in groups if each][:MAX_GROUPS]

    def make(group: Group, start: Real) -> Climb:
        decoding = leader.decoding
        if decoding.commons:  # the common stream is for those without their own
            decoding = decoding._replace(user_shares=[0.1 if k in group else 1.0 for k in range(problem.users)])
        return _climb(builder, decoding, group, start, commons)

    choices = BestFirst(problem, make, neighbours, WORK)
    known = {active: climbs[0]}
    for k in [k for k in optional if problem.demands[k]][-MOST_ALONE:]:  # the others' demands hide who gains most
        if (alone := frozenset([k])) != active:
            known[alone] = make(alone, problem.channel_map.aligned_to_mix(k))
    choices.search(known)
    choices.restart(lambda group: group)
    return choices.race(climbs)


def _active(builder: ClimbBuilder, climb: Climb, optional: Sequence[int]) -> Group:
    climb.best_setting()
    landscape, demands = landscape_of(climb), builder.problem.demands
    powers, rates = stream_powers(landscape.beamformers())[: len(demands)], landscape.scheme.stream_rates()

    def is_outside(k: int) -> bool:
        return bool(rates[k] * BITS_PER_NAT < JUST_MET * demands[k] if demands[k] else powers[k] < 0.01 * powers.max())

    return frozenset(range(len(demands))) - set(filter(is_outside, optional))


def _climb(
    builder: ClimbBuilder, decoding: DecodingPlan, group: Collection[int], start: Real, commons: Sequence[float] = ()
) -> Climb:
    """The other streams get no power at all: at high SNR even a seed would grow back to a full stream."""
    demands = builder.problem.demands
    shares = [1.0 if k in group else FLOOR_SHARE * (demand > 0) for k, demand in enumerate(demands)]
    return builder.climb(decoding, start, builder.shares(shares, commons))
