"""Races climbs from several settings and choices of streams, and then changes the leader's choices while that helps."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs.optimizers.engine.best_first import BestFirst
from pyirs.optimizers.engine.mimo_ofdm.builder import Pattern, StreamBuilder, landscape_of
from pyirs.optimizers.engine.mimo_ofdm.first_beams import TINY, Modes
from pyirs.optimizers.engine.multistart import SEEDS_PER_ATTEMPT, race

MOST_STARTS = 16
TRIAL_STARTS = 3
ROOMY_STARTS = 6
REORDERINGS = 2
CUTS = [(0.3, 16), (0.1, 12), (0.05, 8), (0.02, 4), (0.005, 2)]  # a first stage says less here than with one antenna
SAME_OPTIMUM = 1e-3
SEARCH_WORK = 200_000  # multiplications in one step of all first climbs together, beyond which there are fewer
CHOICE_WORK = 1.5e6  # multiplications for choices beyond the first local optimum
OFF = 0.02  # a stream with less than this SNR, or share of its user's best, counts as off
REVIVED = 0.2  # and comes back with this share

# Gives the patterns to start from at some modes, the most likely first; and those next to a leader's.
FirstPatterns = Callable[[Modes], list[Pattern]]
NextPatterns = Callable[[Modes, Pattern], Iterable[Pattern]]


class Choice:
    """The (F, S) streams that are on, and a pattern."""

    def __init__(self, on: Real, pattern: Pattern) -> None:
        self.on, self.pattern = on, pattern
        self.key = (
            on.tobytes(),
            pattern.clusters.tobytes(),
            None if pattern.places is None else pattern.places.tobytes(),
        )

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Choice) and self.key == other.key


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
        self.work = work = channel_map.users * channel_map.antennas * (channel_map.size + 16 * len(builder.owners))
        self.places = int(np.clip(SEARCH_WORK / work, 2, MOST_STARTS)) * (3 if attempt else 1)
        # With an antenna for every stream and no neighbours, the local optima are few and of nearly one height.
        wanted = len(builder.owners) * (2 if self.problem.formulation.ratios else 1)  # the weakest user needs room
        self.is_roomy = not builder.cell_of.any() and wanted <= builder.masks.sum(1).min()
        if (self.is_roomy or builder.users == 1) and builder.subcarriers == 1 and not attempt:
            self.places = min(self.places, ROOMY_STARTS)
        if builder.design_objective:  # each step calls Python
            self.places = min(self.places, 9 if attempt else 3)
        self.modes: Modes | None = None

    def run(self, resumed: list[Climb]) -> list[Climb]:
        """A few starts go first, and the rest only if those end apart."""
        starts = self.first_climbs()
        climbs = race(self.problem, resumed + list(islice(starts, TRIAL_STARTS)), CUTS)
        agree = (
            climbs[0].feasible and climbs[0].value - climbs[:TRIAL_STARTS][-1].value < SAME_OPTIMUM * climbs[0].scale
        )
        if self.problem.task.attempt or not agree:
            climbs = race(self.problem, climbs + list(starts), CUTS)
        if self.builder.users == 1:
            return climbs
        modes, pattern = self.modes_at(climbs[0].best_setting()), landscape_of(climbs[0]).pattern
        climbs[0].best_setting()
        leader = Choice(self.streams_on(modes, self.builder.beams_of(climbs[0])), pattern)
        choices = BestFirst(
            self.problem,
            self.make,
            self.neighbours,
            CHOICE_WORK * (not (agree or self.is_roomy or self.builder.design_objective)),
            self.work,
            stages=2,
        )
        choices.search({leader: climbs[0]})
        return choices.race(climbs)

    def first_climbs(self) -> Iterator[Climb]:
        """Each setting of the surfaces gets one choice of streams and pattern, or all if there is no surface to set."""
        builder, channel_map = self.builder, self.problem.channel_map
        modes = None
        tried: set[Choice] = set()
        for place in range(self.places if channel_map.size or builder.users > 1 or builder.design_objective else 1):
            if modes is None or channel_map.size:
                self.modes = modes = Modes(builder, self.setting(place))
            patterns = self.first_patterns(modes)
            pattern = patterns[place % len(patterns) if place % 2 else 0]
            on = self.choice(modes, pattern, place)
            if self.takes_turns(pattern) and place % 3 == 1 and self.problem.formulation.optional:
                # Time has no returns to scale, so one user may get nearly all.
                shares = np.where(builder.needed, 1, 1e-3)
                shares[self.favourite(place) % builder.users] = 1
                on, pattern = on * shares[modes.owners], pattern._replace(shares=shares * builder.active)
            if channel_map.size or Choice(on, pattern) not in tried:
                tried.add(Choice(on, pattern))
                yield self.reordered(self.make(Choice(on, pattern), modes.start), Choice(on, pattern))

    def setting(self, place: int) -> Real:
        """Settings that favour the strongest streams leave the weak ones off, so one start favours all alike."""
        builder, channel_map, attempt = self.builder, self.problem.channel_map, self.problem.task.attempt
        rounds = 3 * (place < 2 or (builder.subcarriers > 1 and place % 2))
        if place != 2 or not channel_map.size:
            return channel_map.aligned_to_mix(attempt * SEEDS_PER_ATTEMPT + place, self.favoured(place), rounds)
        channels = channel_map.unaided()
        if attempt or not channels.any(1).all():
            channels = channel_map.heard(channel_map.aligned_to_mix(attempt * SEEDS_PER_ATTEMPT + place))
        for _ in range(3):  # up the gradient of log det(I + H Hᴴ)
            rows = channels.reshape(builder.subcarriers, builder.rows[-1].stop, -1)
            gram = rows @ rows.conj().mT
            gram += (1 + 1e-10 * np.abs(gram).max()) * np.eye(gram.shape[1])
            channels = channel_map.heard(
                start := channel_map.aligned_to(
                    np.asarray(np.linalg.solve(gram, rows), complex).reshape(channels.shape)
                )
            )
        return start

    def reordered(self, climb: Climb, choice: Choice) -> Climb:
        """Many subcarriers' orders cannot be tried one by one, so they follow the gains while the surfaces settle."""
        for _ in range(REORDERINGS if self.builder.subcarriers > 1 and choice.pattern.places is not None else 0):
            climb.advance(1)
            start = climb.present_setting()
            if (other := Choice(choice.on, self.first_patterns(self.modes_at(start))[0])) == choice:
                break
            climb, choice = self.make(other, start), other
        return climb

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
        builder = self.builder
        if builder.users == 1 or self.takes_turns(pattern):
            return modes.all_on()
        if place % 4 == 1 or (self.is_roomy and place < ROOMY_STARTS - 1):
            return modes.all_on()
        if place == 7:
            return modes.strongest_on()
        needed = builder.needed[modes.owners]
        strongest = np.maximum.reduceat(modes.gains.mean(0), np.flatnonzero(modes.ranks == 0))[modes.owners]
        weights = np.where(needed, 1 / (strongest + TINY), 1 / (strongest.max() + TINY)) * np.ones(modes.gains.shape)
        weights *= np.exp(
            self.generator.normal(0, 1.5 * bool(place), weights.shape if place % 8 < 4 else weights.shape[1])
        )
        fewer = (1, 1, 2)[place % 3] if builder.cell_of.any() else int(place % 6 >= 4)  # spare antennas keep nulls
        required = 1.0 * (needed & (modes.ranks == 0))
        on = modes.spread_out(weights, required * (builder.subcarriers == 1), fewer)
        left_out = required * (np.add.reduceat(on.sum(0), np.flatnonzero(modes.ranks == 0)) == 0)[modes.owners]
        return on + left_out * (modes.gains == modes.gains.max(0))

    def modes_at(self, start: Real) -> Modes:
        if self.modes is None or self.modes.start is not start:
            self.modes = Modes(self.builder, start)
        return self.modes

    def make(self, choice: Choice, start: Real) -> Climb:
        modes = self.modes_at(start)
        return self.climb(modes, choice.pattern, modes.beams(choice.on, choice.pattern, self.generator))

    def neighbours(self, choice: Choice, start: Real) -> list[Choice]:
        """The patterns next to its own, all streams back on, and on one subcarrier other choices of streams."""
        modes, (on, pattern) = self.modes_at(start), (choice.on, choice.pattern)
        revived = np.maximum(on, REVIVED * modes.all_on())
        found = [Choice(revived, other) for other in islice(self.next_patterns(modes, pattern), self.places)]
        found += [Choice(revived, pattern)] * bool((revived > on).any())
        if self.builder.subcarriers == 1 and not self.takes_turns(pattern):
            found += [Choice(each, pattern) for each in self.changes(modes, 1.0 * (on[0] == 1))[: self.places]]
        return found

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
        needed = self.builder.needed[modes.owners] & (modes.ranks == 0)
        dropped = np.flatnonzero((on > 0) & (last | (np.r_[on[1:], 0] == 0)) & ~needed)
        added = np.flatnonzero((on == 0) & ((modes.ranks == 0) | (np.r_[0, on[:-1]] > 0)) & (modes.gains[0] > 0))
        moves = [[one] for one in (*added, *dropped)]
        swaps = [[one, other] for one, other in product(added, dropped) if modes.owners[one] != modes.owners[other]]
        moves += [swaps[index] for index in self.generator.permutation(len(swaps))]
        found = np.tile(on, (len(moves), 1, 1))
        for each, move in zip(found, moves, strict=True):
            each[0, move] = 1 - on[move]
        return [each for each in found if each.any()]

    def climb(self, modes: Modes, pattern: Pattern, beams: Complex) -> Climb:
        return self.builder.on(self.builder.landscape(pattern, beams, modes.channels, balance=True), modes.start)
