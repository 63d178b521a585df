"""The access schemes on the landscape with log-det rates."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from pyirs._arrays import Complex, Index
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.mimo_ofdm.landscape import MimoOfdm
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, NOMASolution, OMASolution, RSMASolution, SDMASolution, Solution
from pyirs.optimizers.engine.climb_builder import Chains
from pyirs.optimizers.engine.mimo_ofdm.builder import Pattern, StreamBuilder, landscape_of, solution_streams
from pyirs.optimizers.engine.mimo_ofdm.first_beams import TINY, Modes
from pyirs.optimizers.engine.mimo_ofdm.search import StreamSearch
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme, reported

SEED = 1e-4  # of a stream's power, for one that a warm start leaves off


class StreamScheme(Scheme):
    """A subclass says which patterns to try, and what of a pattern its Solution takes."""

    solution_type: ClassVar[type[Solution]]
    common: ClassVar[bool] = False

    @abstractmethod
    def first_patterns(self, modes: Modes) -> list[Pattern]: ...

    def next_patterns(self, modes: Modes, pattern: Pattern) -> Iterator[Pattern]:
        return iter(())

    def fields(self, realization: Realization, served: list[int], pattern: Pattern | None) -> dict[str, Any]:
        """The Solution's own arguments, with a first axis of subcarriers. The pattern is None if nobody is served."""
        return {}

    def builder(self, problem: Problem) -> StreamBuilder:
        return StreamBuilder(problem, self.common)

    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        builder = self.builder(problem)
        resumed = [self.resume(builder, each) for each in warm_starts]
        return StreamSearch(builder, self.first_patterns, self.next_patterns).run(resumed)

    def landscape_at(self, builder: StreamBuilder, warm_start: Solution) -> MimoOfdm:
        problem = builder.problem
        start = (
            problem.variables(warm_start.configuration)
            if warm_start.configuration
            else problem.channel_map.aligned_to_mix(0)
        )
        modes, pattern = Modes(builder, start), self.decoding_of(problem, warm_start)
        given = DesignView(warm_start).beams(problem.realization)
        given = builder.scaled(given.reshape(builder.subcarriers, *given.shape[-2:]))
        beams = modes.beams(modes.all_on(), pattern, np.random.default_rng(0))
        weakest = min(1.0, np.abs(given[np.abs(given) > 0]).max(initial=0) ** 2 or 1.0)
        beams *= np.sqrt(SEED * weakest / np.maximum(1, weakest * modes.gains.max()) ** 0.5)
        commons: Any = len(warm_start.streams) + np.unique(problem.cell_of[: problem.users]) if self.common else []
        for owner in np.unique(builder.owners).tolist():
            columns = np.flatnonzero(
                warm_start.streams == (problem.served[owner] if 0 <= owner < problem.users else -1)
            )
            columns = np.array([commons[owner - problem.users]]) if owner >= problem.users else columns
            for stream, column in zip(np.flatnonzero(builder.owners == owner), columns, strict=False):
                sends = given[:, column].any(1)
                beams[sends, stream] = given[sends, column]
        return builder.landscape(pattern, beams, modes.channels)

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        builder, landscape = self.builder(problem), landscape_of(climb)
        pattern = landscape.pattern
        if pattern.shares is not None:
            pattern = pattern._replace(shares=landscape.user_rates.present_shares() * builder.active)
        (streams, columns), beams = builder.columns(), builder.in_root_watts(builder.beams_of(climb))
        beamformers = np.zeros((*beams.shape[:2], max(len(streams), columns.max() + 1)), complex)
        beamformers[:, :, columns] = beams
        fields = self.fields(problem.realization, problem.served, pattern)
        if self.common:
            fields["common_beamformer"] = beamformers[:, :, len(streams) :].sum(2)
        return self._solution(problem.realization, streams, beamformers[:, :, : len(streams)], fields, report)

    def silence(self, realization: Realization, **design: Any) -> Solution:
        layout, streams = Layout(realization), solution_streams(realization, design["objective"])
        beams = np.zeros((layout.subcarriers, layout.terminals.budgets[-1][0].stop, len(streams)), complex)
        return self._solution(realization, streams, beams, self.fields(realization, [], None), design)

    def _solution(
        self, realization: Realization, streams: Index, beams: Complex, fields: dict[str, Any], report: dict[str, Any]
    ) -> Solution:
        layout, fields["beamformers"] = Layout(realization), beams
        if not layout.is_wideband:
            fields = {name: value if name == "clusters" else value[0] for name, value in fields.items()}
        return self.solution_type(realization, streams=streams, **fields, **report)


@dataclass(frozen=True)
class StreamSDMA(StreamScheme):
    ignores_cells = True
    solution_type = SDMASolution

    def first_patterns(self, modes: Modes) -> list[Pattern]:
        return [Pattern(np.arange(modes.builder.users))]

    def decoding_of(self, problem: Problem, warm_start: Solution) -> Pattern:
        return Pattern(np.arange(problem.users))


@dataclass(frozen=True)
class StreamOMA(StreamScheme):
    solution_type: ClassVar[type[Solution]] = OMASolution
    shares_name: ClassVar[str] = "time_shares"

    def first_patterns(self, modes: Modes) -> list[Pattern]:
        return [Pattern(modes.builder.cell_of, shares=1.0 * modes.builder.active, common=self.common)]

    def decoding_of(self, problem: Problem, warm_start: Solution) -> Pattern:
        shares = np.atleast_2d(getattr(warm_start, self.shares_name))[:, problem.served]
        cells = np.unique(problem.cell_of[: problem.users], return_inverse=True)[1]
        return Pattern(cells, shares=np.maximum(shares, SEED), common=self.common)

    def fields(self, realization: Realization, served: list[int], pattern: Pattern | None) -> dict[str, Any]:
        shares = np.zeros((Layout(realization).subcarriers, realization.num_users))
        shares[:, served] = 0 if pattern is None else pattern.shares
        return {self.shares_name: shares}


@dataclass(frozen=True)
class StreamRSMA(StreamOMA):
    """Its shares are of the common rate."""

    solution_type = RSMASolution
    shares_name = "common_shares"
    common = True

    def fields(self, realization: Realization, served: list[int], pattern: Pattern | None) -> dict[str, Any]:
        return super().fields(realization, served, pattern) | {
            "common_beamformer": np.zeros((1, realization.num_antennas))
        }

    def special_cases(self, realization: Realization) -> list[Scheme]:
        return [StreamSDMA()]

    def adopt(self, realization: Realization, special_case: Solution) -> Solution:
        fields = {name: value[0] for name, value in self.fields(realization, [], None).items()}
        return RSMASolution(realization, beamformers=special_case.beamformers, **fields, **reported(special_case))


@dataclass(frozen=True)
class StreamNOMA(StreamScheme):
    """One chain over each cell's users, or clusters that are given, or clusters of at most a size."""

    cluster_size: int | None = None
    clusters: Chains | None = None

    solution_type = NOMASolution

    def first_patterns(self, modes: Modes) -> list[Pattern]:
        """By gain, the weakest first, or in the uplink the strongest. Then in orders that are drawn near that."""
        builder, served = modes.builder, modes.builder.problem.served
        if self.clusters is not None:
            seats = {
                user: (label, place) for label, chain in enumerate(self.clusters) for place, user in enumerate(chain)
            }
            labels, places = np.array([seats[user] for user in served]).T
            return [Pattern(labels, _places(builder, np.broadcast_to(places, builder.active.shape)))]
        labels = builder.cell_of if self.cluster_size is None else _joined(modes, self.cluster_size)
        strengths = np.log(np.add.reduceat(np.log1p(modes.gains), np.flatnonzero(modes.ranks == 0), 1) + TINY)
        strengths *= -1 if builder.uplink else 1
        shifts = np.random.default_rng(builder.problem.task.attempt).normal(0, 0.3, (11, builder.users))
        return [Pattern(labels, _places(builder, strengths + shift)) for shift in (0, *shifts)]

    def next_patterns(self, modes: Modes, pattern: Pattern) -> Iterator[Pattern]:
        """The order of the present gains, and two neighbours swapped on all subcarriers where they are neighbours."""
        if self.clusters is not None or pattern.places is None:
            return
        yield self.first_patterns(modes)[0]
        together = pattern.clusters[:, None] == pattern.clusters
        ranks = (together & (pattern.places[:, None, :] < pattern.places[:, :, None])).sum(2)
        for one, other in combinations(range(modes.builder.users), 2):
            if together[one, other] and (adjacent := np.abs(ranks[:, one] - ranks[:, other]) == 1).any():
                places = pattern.places.copy()
                places[np.ix_(adjacent, [one, other])] = places[np.ix_(adjacent, [other, one])]
                yield pattern._replace(places=_places(modes.builder, places))

    def decoding_of(self, problem: Problem, warm_start: Solution) -> Pattern:
        labels = {user: label for label, chain in enumerate(warm_start.clusters) for user in chain}
        places = np.argsort(np.atleast_2d(warm_start.order))[:, problem.served]
        return Pattern(np.array([labels[user] for user in problem.served]), places.argsort().argsort())

    def fields(self, realization: Realization, served: list[int], pattern: Pattern | None) -> dict[str, Any]:
        """Those who are not served go first, so that nobody's stream waits for them."""
        layout, users = Layout(realization), realization.num_users
        places, labels = np.full((layout.subcarriers, users), -1), -1 - np.arange(users)
        if pattern is not None:
            places[:, served], labels[served] = pattern.places, pattern.clusters
        if layout.assignment is not None:
            places[~layout.assignment] = -1
        order = np.argsort(places, kind="stable")
        if self.clusters is None and self.cluster_size is None:
            return {"order": order}
        return {"order": order, "clusters": [order[0][labels[order[0]] == each].tolist() for each in np.unique(labels)]}

    def special_cases(self, realization: Realization) -> list[Scheme]:
        if self.cluster_size is None:
            return []
        holds_a_cell = self.cluster_size >= max(len(cell.users) for cell in Layout(realization).cells) > 1
        return [StreamSDMA(), StreamNOMA()] if holds_a_cell else [StreamSDMA()]

    def adopt(self, realization: Realization, special_case: Solution) -> Solution:
        design = {name: getattr(special_case, name) for name in ("beamformers", "clusters", "order")}
        return NOMASolution(realization, **design, **reported(special_case))


def _places(builder: StreamBuilder, keys: Any) -> Index:
    """(F, K) places by rising keys. Whoever may not use a subcarrier goes first."""
    return np.where(builder.active, keys, -np.inf).argsort(kind="stable").argsort()


def _joined(modes: Modes, size: int) -> Index:
    """(K,) labels, from joining the users of a cell whose strongest modes are most alike."""
    builder, rows = modes.builder, modes.own_rows[:, modes.ranks == 0]
    rows = rows / np.sqrt(np.vecdot(rows, rows).real + TINY)[..., None]
    likeness, labels = (np.abs(rows @ rows.conj().mT) ** 2).mean(0), np.arange(builder.users)
    for one, other in sorted(combinations(range(builder.users), 2), key=lambda pair: -likeness[pair]):
        members = np.isin(labels, labels[[one, other]])
        if builder.cell_of[one] == builder.cell_of[other] and members.sum() <= size:
            labels[members] = labels[one]
    return labels
