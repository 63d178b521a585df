"""Puts together a climb with log-det rates: who sends each stream, and who decodes it."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs._ext.beams.budget import Budget
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.mimo_ofdm.landscape import MimoOfdm
from pyirs._ext.mimo_ofdm.receivers import Receivers
from pyirs._ext.mimo_ofdm.senders import NullingSender, Sender
from pyirs._ext.mimo_ofdm.user_rates import UserRates
from pyirs.model.layout import Layout
from pyirs.model.objectives import Objective, Terms
from pyirs.model.realization import Realization
from pyirs.model.stations import spans
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.engine.climb_builder import CROWD_TOLERANCE, check_size
from pyirs.optimizers.engine.mimo_ofdm.lagrangian import DesignObjective
from pyirs.optimizers.engine.problem import Problem

MAX_DECODING_WORK = 2e9  # multiplications in one evaluation of all receivers: about a second
LONE_TOLERANCE = 1e-7
LOADING = 1e-5  # the precoder's least, as a share of a row's gain


class Pattern(NamedTuple):
    """How the K served users share the F subcarriers.

    Attributes:
        clusters: (K,) a label for each user.
        places: None, or (F, K) each user's place in the order in which a cluster's streams are cancelled.
        shares: None, or (F, K) each user's share of its cluster's time or common rate.
        common: Whether each cluster has a common stream.
    """

    clusters: Index
    places: Index | None = None
    shares: Real | None = None
    common: bool = False


class Transmitter(NamedTuple):
    """A cell, or in the uplink a user: its antennas, its budgets, and its streams."""

    antennas: slice
    station_of: list[int]
    shares: list[float]
    streams: Index


class StreamBuilder:
    """A problem's streams, from which any number of climbs are made. Users are counted as the problem's ``served``.

    ``beams`` are (F, S, T): a row of antennas for each stream, in the kernel's units.

    Attributes:
        owners: (S,) each stream's user. Any common streams follow the users', as K + cell, and then the probes, as −1.
        rows: Each listener's rows of a subcarrier's channels.
        ends: Each user's antennas among the N of the stations.
        active: (F, K) who may be served.
        masks: (K, N) the stations' antennas that serve each user.
        sends: (S, T) 1 for the antennas of each stream's transmitter.
        members: (S, transmitters) 1 for each stream's transmitter.
    """

    def __init__(self, problem: Problem, common: bool = False) -> None:
        check_size(problem)
        realization, layout, served, terminals = (
            problem.realization,
            problem.layout,
            problem.served,
            problem.layout.terminals,
        )
        self.problem, self.uplink, self.subcarriers, self.users = (
            problem,
            terminals.uplink,
            layout.subcarriers,
            len(served),
        )
        self.rows = spans([realization.user_antennas[user] for user in problem.listeners])
        cells = sorted(set(problem.cell_of[: self.users]))
        self.cell_of = np.searchsorted(cells, problem.cell_of[: self.users])
        self.ends = [layout.cells[cell].antennas for cell in problem.cell_of[: self.users]]
        self.counts = np.take(terminals.most_streams, served).tolist() + [1] * (len(cells) * common)
        self.common, self.probes, self.has_minima = common, problem.terms.probes, False
        if self.probes and (self.uplink or realization.service is not None):
            raise UnsupportedProblemError("probes are not built for the uplink or for service: give probes=0")
        self.owners = np.r_[np.repeat(np.arange(len(self.counts)), self.counts), np.full(self.probes, -1)]
        self.active = (
            np.ones((self.subcarriers, self.users), bool) if layout.assignment is None else layout.assignment[:, served]
        )
        self.masks = np.zeros((self.users, realization.num_antennas))
        for k, part in enumerate(self.ends):
            self.masks[k, part] = 1 if terminals.allowed is None else terminals.allowed[served[k], part]
        stream_cells = np.r_[self.cell_of, np.arange(len(cells))][self.owners]
        stream_cells[self.owners < 0] = np.arange(self.probes) % len(cells)
        self.transmitters = self._users() if self.uplink else self._cells(cells, stream_cells)
        self.antennas = self.rows[-1].stop if self.uplink else realization.num_antennas
        self.sends = np.zeros((len(self.owners), self.antennas))
        self.members = np.zeros((len(self.owners), len(self.transmitters)))
        for index, each in enumerate(self.transmitters):
            self.sends[each.streams, each.antennas] = self.members[each.streams, index] = 1
        self.receivers = self.ends if self.uplink else self.rows[: self.users]
        several = len(self.transmitters) > 1 or problem.channel_map.amplifies
        self.level = problem.formulation.level or (1.0 if several else None)
        self.hops = self._amplifiers_hops() if problem.channel_map.amplifies else None
        self.needed = np.ones(self.users, bool)  # who cannot go without a stream
        self.needed[list(problem.formulation.optional)] = False
        self._sender_arguments: dict[bytes, Any] = {}
        self._receiver_arguments: dict[Any, Any] = {}
        self.design_objective = DesignObjective(self) if problem.formulation.of_design else None

    def columns(self) -> tuple[Index, Index]:
        """A solution's ``streams``, and the column of each of these streams. Common ones follow all of those."""
        problem = self.problem
        streams = solution_streams(problem.realization, problem.task.objective)
        firsts = np.searchsorted(streams[streams >= 0], problem.served)
        own = [first + rank for first, count in zip(firsts, self.counts, strict=False) for rank in range(count)]
        commons: Any = len(streams) + np.unique(problem.cell_of[: self.users]) if self.common else []
        return streams, np.array([*own, *commons, *np.flatnonzero(streams < 0)[: self.probes]], np.intp)

    def channels(self, start: Real) -> Complex:
        """(F, R, N) at a setting of the surfaces."""
        return self.problem.channel_map.heard(start).reshape(self.subcarriers, self.rows[-1].stop, -1)

    def landscape(self, pattern: Pattern, beams: Complex, channels: Complex, balance: bool = False) -> MimoOfdm:
        """One that starts at these ``beams``. The first ``channels`` that it is given decide how sharp its nulls
        are."""
        problem, senders = self.problem, list[Sender]()
        if (kind := pattern.clusters.tobytes()) not in self._sender_arguments:
            gains = np.abs(channels) ** 2
            self._sender_arguments[kind] = [self._senders(each, pattern, gains) for each in self.transmitters]
        for transmitter, listed in zip(self.transmitters, self._sender_arguments[kind], strict=True):
            budget = Budget(transmitter.station_of, transmitter.shares, self.level)
            senders += [sender(budget, *arguments) for sender, arguments in listed]
        if (
            key := (kind, None if pattern.places is None else pattern.places.tobytes())
        ) not in self._receiver_arguments:
            self._receiver_arguments[key] = self._receivers(pattern)
        self.has_minima = self.has_minima or pattern.common or pattern.places is not None
        user_rates = UserRates(Receivers(*self._receiver_arguments[key]), self.cell_of.tolist(), pattern.shares)
        return MimoOfdm(
            problem.channel_map,
            self.uplink,
            senders,
            user_rates,
            (self.design_objective or problem.formulation).kernel(),
            beams.reshape(-1, self.antennas),
            hops=self.hops,
            ratios=problem.formulation.ratios if balance and self.users > 1 else None,
            pattern=pattern,
        )

    def on(self, landscape: MimoOfdm, start: Real) -> Climb:
        climb, problem = Climb(landscape, start), self.problem
        if self.users == 1:
            climb.tolerance = LONE_TOLERANCE
        elif self.subcarriers * len(self.owners) > 6 and not (problem.task.attempt or problem.terms.has_demands):
            climb.tolerance = CROWD_TOLERANCE
        if self.design_objective:
            climb.present_setting()  # the first design tells how precise the functions are
            climb.tolerance = CROWD_TOLERANCE
        climb.tolerance = max(climb.tolerance, 30 * (self.design_objective or problem.formulation).precision)
        return climb

    def beams_of(self, climb: Climb) -> Complex:
        """Those at the point that the climb last visited."""
        return landscape_of(climb).present_beams().reshape(self.subcarriers, -1, self.antennas)

    def in_root_watts(self, beams: Complex) -> Complex:
        """As (F, T, S) beamformers on all of the realization's sending antennas."""
        if not self.uplink:
            return beams.conj().mT * self._root_watts
        beamformers = np.zeros((self.subcarriers, len(self.problem.layout.row_users), beams.shape[1]), complex)
        beamformers[:, self._listed_rows] = beams.mT * self._root_watts
        return beamformers

    def scaled(self, beamformers: Complex, is_gradient: bool = False) -> Complex:
        """The other way round, for beamformers or for a gradient by them."""
        factors = self._root_watts if is_gradient else 1 / self._root_watts
        return (beamformers[:, self._listed_rows] * factors).mT if self.uplink else (beamformers * factors).conj().mT

    @cached_property
    def _listed_rows(self) -> Index:
        return self.problem.layout.rows_of(self.problem.listeners)

    @cached_property
    def _root_watts(self) -> Real:
        """(T, 1) for an amplitude of 1 on one subcarrier."""
        problem, budgets = self.problem, self.problem.layout.terminals.budgets
        watts = np.repeat([watts for _, watts in budgets], [part.stop - part.start for part, _ in budgets])
        watts = watts[self._listed_rows] if self.uplink else watts
        return np.sqrt(watts * (problem.power_w / problem.realization.power_w / self.subcarriers))[:, None]

    def _users(self) -> list[Transmitter]:
        realization, served = self.problem.realization, self.problem.served
        shares = [watts / realization.power_w for _, watts in self.problem.layout.terminals.budgets]
        return [
            Transmitter(part, [0] * (part.stop - part.start), [shares[user]], np.flatnonzero(self.owners == k))
            for k, (user, part) in enumerate(zip(served, self.rows, strict=False))
        ]

    def _cells(self, indices: list[int], stream_cells: Index) -> list[Transmitter]:
        realization, transmitters = self.problem.realization, []
        for place, index in enumerate(indices):
            cell = self.problem.layout.cells[index]
            stations = [realization.stations[each] for each in cell.stations]
            station_of = [number for number, station in enumerate(stations) for _ in range(station.antennas)]
            shares = [station.power_w / realization.power_w for station in stations]
            transmitters.append(Transmitter(cell.antennas, station_of, shares, np.flatnonzero(stream_cells == place)))
        return transmitters

    def _senders(self, transmitter: Transmitter, pattern: Pattern, gains: Any) -> list[tuple[Any, Any]]:
        """The kinds and arguments of one for each subcarrier and each set of antennas that serve a user."""
        antennas, owners, senders = transmitter.antennas, self.owners[transmitter.streams], list[tuple[Any, Any]]()
        width = len(transmitter.station_of)
        is_users = (owners >= 0) & (owners < self.users)
        masks = np.ones((len(owners), width))
        if not self.uplink:
            masks[is_users] = self.masks[owners[is_users], antennas]
        alike: dict[bytes, list[int]] = {}
        for place, mask in enumerate(masks):
            alike.setdefault(mask.tobytes(), []).append(place)
        allowed = self.active[:, owners * is_users] | ~is_users
        for places in alike.values():
            mask, lists = masks[places[0]], {}
            nulling = self._nulling(antennas, mask, np.unique(owners[is_users]), pattern, gains)
            for subcarrier, row in enumerate(allowed[:, places]):
                if (key := row.tobytes()) not in lists:
                    lists[key] = transmitter.streams[places][row].tolist()
                arguments = subcarrier, antennas.start, lists[key], mask.tolist()
                if lists[key] and nulling[subcarrier]:
                    rows = self.problem.channel_map, self.rows[-1].stop
                    senders.append((NullingSender, (*arguments, *rows, *nulling[subcarrier])))
                elif lists[key]:
                    senders.append((Sender, arguments))
        return senders

    def _nulling(self, antennas: slice, mask: Real, users: Index, pattern: Pattern, gains: Any) -> list[Any]:
        """For each subcarrier: the anchors, their loading, and whether there is a free part. None to steer no nulls.

        Following the channels pays only where the antennas suffice to null every row. Elsewhere the receivers' own
        combiners do much of the nulling, and plain beams converge sooner.
        """
        problem, width, alone = self.problem, int(mask.sum()), len(self.transmitters) == 1
        takes_turns = pattern.shares is not None and not pattern.common
        chained = pattern.places is not None and len(set(pattern.clusters[users].tolist())) < len(users)
        if self.uplink or self.users == 1 or chained or (takes_turns and alone):
            return [None] * self.subcarriers
        row_users = np.repeat(np.arange(self.users), [part.stop - part.start for part in self.rows[: self.users]])
        gains, own = gains[:, : len(row_users), antennas] @ mask + 1e-130, np.isin(row_users, users)
        free_part = bool(problem.layout.several_stations or problem.channel_map.amplifies or problem.terms.sees_design)
        loudest, found, anchors_for = np.argsort(-gains.sum(0), kind="stable"), list[Any](), {}
        for row_gains, active in zip(gains, self.active[:, row_users], strict=True):
            if (key := active.tobytes()) not in anchors_for:  # spare antennas keep nulls on the loudest neighbours
                anchors = np.flatnonzero(own & active)
                spare = width - len(anchors)
                anchors = np.r_[anchors, loudest[(active & ~own)[loudest]][: max(0, spare)]]
                anchors_for[key] = anchors if spare >= (not alone) and width > 1 else None
            if (nulled := anchors_for[key]) is not None:
                anchors = nulled
                noise = np.minimum(row_gains[anchors], 0.5 * len(anchors) / (self.level or 1))
                loading = np.maximum(np.where(own[anchors] & takes_turns, 1, LOADING) * row_gains[anchors], noise)
            found.append(None if nulled is None else (anchors.tolist(), loading.tolist(), free_part))
        return found

    def _receivers(self, pattern: Pattern) -> tuple[Any, ...]:
        users, messages, residual = self.users, len(self.counts), self.problem.realization.sic_residual
        together, leaks = pattern.clusters[:, None] == pattern.clusters, np.ones((1, messages, messages))
        decodes = np.zeros((self.subcarriers, users, messages), bool)
        decodes[:, range(users), range(users)] = True
        if pattern.places is not None:
            cancelled = together & (pattern.places[:, None, :] < pattern.places[:, :, None])
            leaks, decodes = np.where(cancelled, residual, 1.0), decodes | cancelled & (not self.uplink)
        elif pattern.common:
            leaks[0, range(users), users + self.cell_of], decodes[:, range(users), users + self.cell_of] = (
                residual,
                True,
            )
        elif pattern.shares is not None:
            leaks[0] = ~together
        decodes[:, :, :users] &= self.active[:, None, :] & self.active[:, :, None]
        sizes = [part.stop - part.start for part in self.receivers]
        if (
            work := decodes.sum((0, 2)) @ (np.square(sizes) * (len(self.owners) + np.array(sizes)))
        ) > MAX_DECODING_WORK:
            raise UnsupportedProblemError(
                f"decoding these streams takes {work:.2g} multiplications in each step, past the limit of "
                f"{MAX_DECODING_WORK:.0g}: serve the users in groups with Scheduled or PerCell"
            )
        masks = self.masks if self.uplink and self.problem.realization.service is not None else None
        heard = self.problem.realization.num_antennas if self.uplink else self.rows[-1].stop
        firsts = [part.start for part in self.receivers]
        return self.counts, self.probes, firsts, sizes, heard, leaks, decodes.view(np.uint8), masks

    def _amplifiers_hops(self) -> list[tuple[Complex, Complex]]:
        problem, realization, rows = self.problem, self.problem.realization, self._listed_rows
        incident, reflected = (hop.reshape(self.subcarriers, *hop.shape[-2:]) for hop in problem.layout.hops)
        toward, away = (
            (reflected[:, rows], incident.mT) if self.uplink else (incident.conj().mT, reflected[:, rows].conj())
        )
        noise_w = np.broadcast_to(realization.noise_w, realization.num_users)[problem.layout.row_users[rows], None]
        toward = toward * self._root_watts * (self.subcarriers / problem.power_w) ** 0.5
        away = away / np.sqrt(realization.noise_w if self.uplink else noise_w)
        parts = [(realization.surfaces[index], realization.slices[index]) for index in problem.parametrizations]
        return [(toward[..., part], away[..., part] * each.noise_w**0.5) for each, part in parts if each.amplifies]


def solution_streams(realization: Realization, objective: Objective) -> Index:
    """Every user but the idle ones has all the columns that it can use, in the users' order. The probes come last."""
    streams = Layout(realization).terminals.streams
    return np.r_[
        streams[~np.isin(streams, objective.idle)], np.full(Terms(objective, realization.num_users).probes, -1)
    ]


def landscape_of(climb: Climb) -> MimoOfdm:
    assert isinstance(climb.landscape, MimoOfdm)
    return climb.landscape
