"""Puts together a climb on streams: the cells that send them, the scheme that decodes them, and the objective."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.beams.cell_precoder import CellPrecoder
from pyirs._ext.beams.downlink import Downlink
from pyirs._ext.climbing.climb import Climb
from pyirs._ext.schemes.scheme import SchemeKernel
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.engine.multistart import FEW_USERS, step_work
from pyirs.optimizers.engine.problem import Problem

MAX_CELL_USERS = 64
MAX_USERS = 256
SEED_SHARE = 1e-3  # the power that lets an idle stream grow if that pays
SAMPLED_TOLERANCE = 3e-5  # far below the error of a mean over samples
LONE_TOLERANCE = 1e-9  # one user is cheap, and has closed forms to be compared with
PAIR_TOLERANCE = 1e-7  # so are two, where a demand that costs little is met only as closely as this over its price
CROWD_TOLERANCE = 5e-6  # with many users the last digit would take a third of the time
NESTED_ELEMENTS = 100  # for each user, from which a step of the surfaces costs as much as ten of the beams
NESTED_WORK = 1e6  # multiplications in one step

Chains = tuple[tuple[int, ...], ...]


class DecodingPlan(NamedTuple):
    """Who decodes what.

    Attributes:
        kernel: The scheme's kernel.
        chains: The served users in clusters.
        successive: Whether a cluster's users cancel the streams of those before them.
        commons: Whether each cluster has a common stream.
        user_shares: Where the users' shares of time or of the common rate start, for a kernel that has them.
    """

    kernel: type[SchemeKernel]
    chains: Chains
    successive: bool = False
    commons: bool = False
    user_shares: Sequence[float] | None = None


class CellBeams(NamedTuple):
    """One cell's antennas and listeners, and the rest of what its kernel takes."""

    antennas: slice
    listeners: list[int]
    anchors: list[int]
    free_part: bool
    station_of: list[int]
    budgets: list[float]


class ClimbBuilder:
    """A problem's cells, from which any number of climbs are made."""

    def __init__(self, problem: Problem) -> None:
        realization, listeners = problem.realization, len(problem.listeners)
        check_size(problem)
        self.problem = problem
        several_budgets = problem.layout.several_stations or problem.channel_map.amplifies
        gains = problem.antenna_gains() if problem.layout.several_cells else None
        self.cells: list[CellBeams] = []
        self.loudest: dict[int, list[int]] = {}  # by a cell's first antenna: who hears it most
        for index in sorted(set(problem.cell_of)):
            cell, own = problem.layout.cells[index], [k for k in range(listeners) if problem.cell_of[k] == index]
            antennas, anchors = cell.antennas.stop - cell.antennas.start, own
            if gains is not None:  # spare antennas can keep nulls on the neighbours who hear this cell most
                loudest = np.argsort(-gains[:, cell.antennas].sum(1), kind="stable").tolist()
                self.loudest[cell.antennas.start] = loudest
                anchors = own + [k for k in loudest if k not in own][: max(0, antennas - len(own))]
            free_part = several_budgets and antennas > 1 and (len(anchors) < listeners or listeners < antennas)
            stations = [realization.stations[each] for each in cell.stations]
            station_of = [place for place, station in enumerate(stations) for _ in range(station.antennas)]
            budgets = [station.power_w / realization.power_w for station in stations]
            self.cells.append(CellBeams(cell.antennas, own, anchors, free_part, station_of, budgets))
        self.level = problem.formulation.level or (
            1.0 if len(self.cells) > 1 or problem.channel_map.amplifies else None
        )
        self.nests = _has_dear_surfaces(problem) and bool(problem.formulation.ratios) and problem.task.errors is None
        self.errors = errors = problem.task.errors
        if errors is not None:
            errors = errors[:, problem.listeners] * np.array(problem.user_scales)[:, None]
            self.errors = (errors if problem.antenna_scales is None else errors * problem.antenna_scales).reshape(
                -1, errors.shape[2]
            )

    def landscape(
        self,
        decoding: DecodingPlan,
        shares: Sequence[float] | None = None,
        beams: Complex | None = None,
        keep_power: bool = False,
    ) -> Downlink:
        """Streams that start with these ``shares`` of the power, along these ``beams``, if asked at their power."""
        problem, listeners = self.problem, len(self.problem.listeners)
        commons = list(decoding.chains) * decoding.commons
        cells = []
        for antennas, own, anchors, free_part, station_of, budgets in self.cells:
            streams = own + [listeners + index for index, chain in enumerate(commons) if chain[0] in own]
            level = self.level
            if shares is not None and len(self.cells) > 1:  # the antennas that weak streams leave keep nulls outside
                weak = 0.01 * max(shares)
                strong = [k for k in self.loudest[antennas.start] if shares[k] > weak]
                spare = antennas.stop - antennas.start - sum(k in own for k in strong)
                outside = [k for k in strong if k not in own][: max(0, spare)]
                anchors = anchors + [k for k in outside if k not in anchors]
            if level and keep_power and beams is not None:
                loads = np.bincount(station_of, (np.abs(beams[antennas]) ** 2).sum(1))
                level = float(np.clip(loads.max() or SEED_SHARE, 1e-100, 1))
            span = antennas.start, antennas.stop - antennas.start
            cells.append(
                CellPrecoder(problem.channel_map, *span, anchors, streams, free_part, station_of, budgets, level)
            )
        clusters, layers = (
            list(range(listeners)) + [chain[0] for chain in commons],
            [1] * listeners + [0] * len(commons),
        )
        for chain in decoding.chains:
            for place, user in enumerate(chain):
                clusters[user], layers[user] = chain[0], 1 + place * decoding.successive
        arguments: list[Any] = [problem.users, listeners, clusters, layers, problem.realization.sic_residual]
        arguments += [] if decoding.user_shares is None else [decoding.user_shares]
        samples = 1 if self.errors is None else len(self.errors) // listeners
        formulation = (
            problem.formulate([list(chain) for chain in commons])
            if commons and problem.terms.sees_received
            else problem.formulation
        )
        pooled = samples > 1 and problem.terms.demands.any()
        schemes = [decoding.kernel(*arguments) for _ in range(samples)]
        objectives = [formulation.kernel() for _ in range(1 if pooled else samples)]
        return Downlink(
            problem.channel_map,
            cells,
            schemes,
            objectives,
            decoding=decoding,
            shares=shares,
            beamformers=beams,
            errors=self.errors,
        )

    def climb(
        self, decoding: DecodingPlan, start: Real, shares: Sequence[float] | None = None, beams: Complex | None = None
    ) -> Climb:
        return self.on(self.landscape(decoding, shares, beams), start)

    def on(self, landscape: Downlink, start: Real) -> Climb:
        climb = Climb(landscape, start)
        if self.errors is not None and not self.problem.terms.has_demands:
            climb.tolerance = SAMPLED_TOLERANCE
        elif len(self.problem.listeners) == 1:
            climb.tolerance = LONE_TOLERANCE
        elif len(self.problem.listeners) == 2 and any(self.problem.demands):
            climb.tolerance = PAIR_TOLERANCE
        elif self.problem.users > FEW_USERS and not (self.problem.task.attempt or self.problem.terms.has_demands):
            climb.tolerance = CROWD_TOLERANCE
        # Targets keep nulls as the surfaces move, but no chain in balance.
        if self.nests and landscape.decoding.successive:
            climb.nest()
        climb.tolerance = max(climb.tolerance, 30 * self.problem.formulation.precision)
        return climb

    def shares(self, users: Sequence[float], commons: Sequence[float] = ()) -> list[float]:
        """Shares for all streams, from those of the users' own and of the common ones."""
        return [*users, *[0.1 * max(users)] * (len(self.problem.listeners) - self.problem.users), *commons]


def _has_dear_surfaces(problem: Problem) -> bool:
    many = problem.users > FEW_USERS and problem.channel_map.size > NESTED_ELEMENTS * len(problem.listeners)
    return many and step_work(problem) > NESTED_WORK


def landscape_of(climb: Climb) -> Downlink:
    assert isinstance(climb.landscape, Downlink)
    return climb.landscape


def stream_powers(beams: Complex) -> Real:
    return (beams.real**2 + beams.imag**2).sum(0)


def seeded(shares: Real) -> list[float]:
    """The same shares, with a little in place of each zero."""
    least = min((share for share in shares.tolist() if share), default=1.0)
    return [share or SEED_SHARE * least for share in shares.tolist()]


def almost_alone(user: int, users: int) -> list[float]:
    """Power shares that serve one user almost alone."""
    return [1.0 if k == user else SEED_SHARE for k in range(users)]


def check_size(problem: Problem) -> None:
    if (most := max(map(len, problem.cells))) > MAX_CELL_USERS:
        raise UnsupportedProblemError(
            f"K={most} is past the limit of {MAX_CELL_USERS} users in one cell: serve them in groups with Scheduled. "
            "The limit is lifted only where the powers have a closed form, which needs one station, known channels and "
            "no active surface: OMA for MaxMinRate, SumRate or MinPower, and max-min NOMA on one antenna with perfect "
            "cancellation"
        )
    if len(problem.listeners) > MAX_USERS:
        raise UnsupportedProblemError(
            f"K={len(problem.listeners)} is past the limit of {MAX_USERS} users in one coordinated design: use PerCell"
        )
