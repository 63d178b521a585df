"""Races climbs from several settings and choices of streams, and then changes the leader's choices while that helps."""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs.optimizers.engine.mimo_ofdm.builder import Pattern, StreamBuilder, landscape_of
from pyirs.optimizers.engine.mimo_ofdm.first_beams import TINY, Modes
from pyirs.optimizers.engine.multistart import SEEDS_PER_ATTEMPT, has_gained, race

MOST_STARTS = 12
SEARCH_WORK = 150_000  # multiplications in one step of all first climbs together, beyond which there are fewer
MAX_ROUNDS = 6
OFF = 0.02  # a stream with less than this SNR, or share of its user's best, counts as off
REVIVED = 0.2  # and comes back with this share

# Gives the patterns to start from at some modes, the most likely first; and those next to a leader's.
FirstPatterns = Callable[[Modes], list[Pattern]]
NextPatterns = Callable[[Modes, Pattern], Iterable[Pattern]]


class StreamSearch:
    def __init__(self, builder: StreamBuilder, first_patterns: FirstPatterns, next_patterns: NextPatterns) -> None:
        self.builder, self.problem, self.first_patterns, self.next_patterns = (
            builder,
            builder.problem,
            first_patterns,
            next_patterns,
        )
        channel_map, attempt = self.problem.channel_map, self.problem.task.attempt
        self.generator = np.random.default_rng(attempt)
        work = channel_map.users * channel_map.antennas * (channel_map.size + 16 * len(builder.owners))
        self.places = int(np.clip(SEARCH_WORK / work, 2, MOST_STARTS)) * (3 if attempt else 1)
        if builder.design_objective:  # each step calls Python
            self.places = min(self.places, 9 if attempt else 3)
        self.tried: set[bytes] = set()

    def run(self, resumed: list[Climb]) -> list[Climb]:
        climbs = race(self.problem, resumed + self.first_climbs())
        for _ in range(MAX_ROUNDS if self.builder.users > 1 else 0):
            score, rivals = climbs[0].score, self.rivals(climbs[0])
            climbs = race(self.problem, climbs + rivals) if rivals else climbs
            if not has_gained(climbs[0], score):
                break
        return climbs

    def first_climbs(self) -> list[Climb]:
        """Each setting of the surfaces gets one choice of streams and pattern, or all if there is no surface to set."""
        builder, channel_map, climbs = self.builder, self.problem.channel_map, list[Climb]()
        seed, modes = self.problem.task.attempt * SEEDS_PER_ATTEMPT, None
        places = (
            self.places
            if builder.users > 1 or builder.design_objective
            else -(-self.places // 2)
            if channel_map.size
            else 1
        )
        for place in range(places):
            if modes is None or channel_map.size:
                modes = Modes(
                    builder, channel_map.aligned_to_mix(seed + place, self.favoured(place), 3 * (place % 3 < 2))
                )
            patterns = self.first_patterns(modes)
            pattern = patterns[place % len(patterns) if place % 2 else 0]
            on = self.choice(modes, pattern, place)
            if self.takes_turns(pattern) and place % 3 == 1 and self.problem.formulation.optional:
                # Time has no returns to scale, so one user may get nearly all.
                shares = np.where(np.isin(np.arange(builder.users), self.problem.formulation.optional), 1e-3, 1)
                shares[self.favourite(place) % builder.users] = 1
                on, pattern = on * shares[modes.owners], pattern._replace(shares=shares * builder.active)
            if channel_map.size or self.is_new(on, pattern):
                climbs.append(self.climb(modes, pattern, modes.beams(on, pattern, self.generator)))
        return climbs

    def takes_turns(self, pattern: Pattern) -> bool:
        return pattern.shares is not None and not pattern.common

    def favourite(self, place: int) -> int:
        return len(self.builder.rows) - 1 - (place // 3) % len(self.builder.rows)

    def favoured(self, place: int) -> set[int] | None:
        """The rows that a start is aligned to: all, or every third time those of one user."""
        builder = self.builder
        if place % 3 != 1 or len(builder.rows) == 1:
            return None
        part, rows = builder.rows[self.favourite(place)], builder.rows[-1].stop
        return {f * rows + row for f, row in product(range(builder.subcarriers), range(part.start, part.stop))}

    def choice(self, modes: Modes, pattern: Pattern, place: int) -> Real:
        """Which streams are on. Where streams are cancelled or take turns, all are."""
        builder, optional = self.builder, self.problem.formulation.optional
        if builder.users == 1 or self.takes_turns(pattern):
            return modes.all_on()
        if place % 4 == 1:
            return modes.all_on()
        if place % 4 == 3 and place < 4:
            return modes.strongest_on()
        needed = ~np.isin(modes.owners, optional)
        strongest = np.maximum.reduceat(modes.gains.mean(0), np.flatnonzero(modes.ranks == 0))[modes.owners]
        weights = np.where(needed, 1 / (strongest + TINY), 1 / (strongest.max() + TINY)) * np.ones(modes.gains.shape)
        weights *= np.exp(
            self.generator.normal(0, 1.5 * bool(place), weights.shape if place % 8 < 4 else weights.shape[1])
        )
        required = 1.0 * (needed & (modes.ranks == 0))
        on = modes.spread_out(weights, required * (builder.subcarriers == 1), int(place % 6 == 4))
        left_out = required * (np.add.reduceat(on.sum(0), np.flatnonzero(modes.ranks == 0)) == 0)[modes.owners]
        return on + left_out * (modes.gains == modes.gains.max(0))

    def rivals(self, leader: Climb) -> list[Climb]:
        """At the leader's setting: its beams under the patterns next to its own, and other choices of streams."""
        builder, modes = self.builder, Modes(self.builder, leader.best_setting())
        leader.best_setting()
        beams, pattern = builder.beams_of(leader), landscape_of(leader).pattern
        if pattern.shares is not None:
            pattern = pattern._replace(shares=landscape_of(leader).user_rates.present_shares() + 1e-3)
        on = self.streams_on(modes, beams)
        self.is_new(on, pattern)
        rivals = []
        for other in self.next_patterns(modes, pattern):
            if len(rivals) < self.places and self.is_new(on, other):
                rivals.append(self.climb(modes, other, modes.beams(np.maximum(on, REVIVED), other, self.generator)))
        if (on < modes.all_on()).any() and self.is_new(np.maximum(on, REVIVED), pattern):
            rivals.append(self.climb(modes, pattern, modes.beams(np.maximum(on, REVIVED), pattern, self.generator)))
        if builder.subcarriers == 1 and not self.takes_turns(pattern):
            for changed in self.changes(modes, on[0])[: self.places]:
                if self.is_new(changed, pattern):
                    rivals.append(self.climb(modes, pattern, modes.beams(changed, pattern, self.generator)))
        return rivals

    def streams_on(self, modes: Modes, beams: Complex) -> Real:
        """(F, S) for each user as many of its strongest modes as it has directions that carry power."""
        on, first = np.zeros(modes.gains.shape), 0
        heard = modes.channels.conj().mT if not self.builder.uplink else modes.channels
        for k, count in enumerate(self.builder.counts[: self.builder.users]):
            own = slice(first, first := first + count)
            received = (beams[:, own] @ heard)[:, :, self.builder.receivers[k]]
            snrs = np.linalg.eigvalsh(received @ received.conj().mT)[:, ::-1]
            on[:, own] = (snrs > OFF * min(1.0, snrs.max())) & (snrs > 1e-6 * snrs[:, :1])
        return on

    def changes(self, modes: Modes, on: Real) -> list[Real]:
        """One stream more, one fewer, or one in place of another."""
        last = np.r_[modes.ranks[1:] == 0, True]
        needed = ~np.isin(modes.owners, self.problem.formulation.optional) & (modes.ranks == 0)
        dropped = np.flatnonzero((on > 0) & (last | (np.r_[on[1:], 0] == 0)) & ~needed)
        added = np.flatnonzero((on == 0) & ((modes.ranks == 0) | (np.r_[0, on[:-1]] > 0)) & (modes.gains[0] > 0))
        moves = [[one] for one in (*added, *dropped)]
        swaps = [[one, other] for one, other in product(added, dropped) if modes.owners[one] != modes.owners[other]]
        moves += [swaps[index] for index in self.generator.permutation(len(swaps))]
        found = [np.where(np.isin(np.arange(len(on)), move), 1 - on, on)[None] for move in moves]
        return [each for each in found if each.any() and _key(each, None) not in self.tried]

    def is_new(self, on: Real, pattern: Pattern) -> bool:
        count = len(self.tried)
        self.tried.add(_key(on, pattern))
        return len(self.tried) > count

    def climb(self, modes: Modes, pattern: Pattern, beams: Complex) -> Climb:
        return self.builder.on(self.builder.landscape(pattern, beams, modes.channels, balance=True), modes.start)


def _key(on: Real, pattern: Pattern | None) -> bytes:
    if pattern is None or pattern.places is None:
        return on.tobytes()
    return on.tobytes() + pattern.places.tobytes() + pattern.clusters.tobytes()
