"""NOMA on the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyirs._ext.climbing.climb import Climb
from pyirs._ext.shortcuts.balanced_noma import BalancedNOMA
from pyirs.model.layout import Layout
from pyirs.model.objectives import MaxMinRate, Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, Solution
from pyirs.optimizers.engine.climb_builder import Chains, ClimbBuilder, DecodingPlan, landscape_of
from pyirs.optimizers.engine.multistart import restart_on, surface_starts
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.schemes.base import Scheme, no_beams, reported
from pyirs.optimizers.engine.schemes.chains import in_chains
from pyirs.optimizers.engine.schemes.clusters import ClusterSearch
from pyirs.optimizers.engine.schemes.one_antenna import mixes_needed, papers_case
from pyirs.optimizers.engine.schemes.orders import OrderSearch
from pyirs.optimizers.engine.schemes.sdma import SDMA


@dataclass(frozen=True)
class NOMA(Scheme):
    """One chain over each cell's users, or clusters that are given, or clusters of at most a size."""

    cluster_size: int | None = None
    clusters: Chains | None = None

    def shortcut(self, realization: Realization, objective: Objective) -> Solution | None:
        one_chain = self.clusters is None and self.cluster_size is None
        return papers_case(realization) if one_chain and type(objective) is MaxMinRate else None

    def climbs(self, problem: Problem, warm_starts: Sequence[Solution]) -> list[Climb]:
        users, channel_map, ratios = problem.users, problem.channel_map, problem.formulation.ratios
        one_chain = self.clusters is None and self.cluster_size is None
        one_beam = users == 1 or (one_chain and channel_map.antennas == 1 and not problem.realization.sic_residual)
        if one_beam and problem.is_plain and ratios and min(ratios) == max(ratios):
            return [
                restart_on(
                    BalancedNOMA(channel_map),
                    surface_starts(problem, mixes_needed(channel_map), warm_starts),
                    problem.reached,
                )
            ]
        builder = ClimbBuilder(problem)
        resumed = [self.resume(builder, warm_start) for warm_start in warm_starts]
        if self.clusters is not None:
            return ClusterSearch(builder).given(_among_served(problem, self.clusters), resumed)
        if self.cluster_size is not None:
            return ClusterSearch(builder).run(self.cluster_size, resumed)
        return OrderSearch(builder).run(resumed)

    def decoding_of(self, problem: Problem, warm_start: Solution) -> DecodingPlan:
        return in_chains(_among_served(problem, warm_start.clusters))

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        realization, served = problem.realization, problem.served
        if isinstance(climb.landscape, BalancedNOMA):
            beamformers, order = climb.landscape.design()
            chains: Sequence[Sequence[int]] = [order]
        else:
            beamformers, chains = landscape_of(climb).beamformers(), landscape_of(climb).decoding.chains
        beamformers = problem.by_user(problem.in_root_watts(beamformers))
        clusters = [[served[k] for k in chain] for chain in chains]
        idle = (
            [user for user in range(realization.num_users) if user not in served]
            if len(served) < realization.num_users
            else []
        )
        if self.clusters is None and self.cluster_size is None:
            # Those left out go first, so that nobody's stream waits for them.
            return NOMASolution(realization, beamformers=beamformers, order=sum(clusters, idle), **report)
        if self.clusters is not None:
            clusters = [[user for user in chain if user in served] for chain in self.clusters]
        return NOMASolution(
            realization, beamformers=beamformers, clusters=clusters + [[user] for user in idle], **report
        )

    def silence(self, realization: Realization, **design: Any) -> Solution:
        alone = [[user] for user in range(realization.num_users)] if self.cluster_size else self.clusters
        return NOMASolution(realization, clusters=alone, **no_beams(realization), **design)

    def special_cases(self, realization: Realization) -> list[Scheme]:
        if self.cluster_size is None:
            return []
        holds_a_cell = self.cluster_size >= max(len(cell.users) for cell in Layout(realization).cells) > 1
        return [SDMA(), NOMA()] if holds_a_cell else [SDMA()]

    def adopt(self, realization: Realization, special_case: Solution) -> Solution:
        design: dict[str, Any] = {"beamformers": special_case.beamformers, "clusters": special_case.clusters}
        return NOMASolution(realization, **design, **reported(special_case))


def _among_served(problem: Problem, clusters: Sequence[Sequence[int]]) -> Chains:
    places = {user: k for k, user in enumerate(problem.served)}
    return tuple(filter(None, (tuple(places[user] for user in chain if user in places) for chain in clusters)))
