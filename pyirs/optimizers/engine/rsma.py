"""RSMA on the engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._ext.climb import Climb
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, RSMASolution, Solution
from pyirs.optimizers.engine.noma import NOMA
from pyirs.optimizers.engine.problem import Problem
from pyirs.optimizers.engine.scheme import Scheme
from pyirs.optimizers.engine.sdma import SDMA, regroup
from pyirs.optimizers.engine.starts import climb_streams, favouring, phase_starts, race, seeded, streams_of


class RSMA(Scheme):
    def climbs(self, problem: Problem, hints: Sequence[Solution]) -> list[Climb]:
        users, layers = problem.users, [1] * problem.users + [0]
        starts = phase_starts(problem, 1)
        climbs = [climb_streams(problem, layers, phases) for phases in starts]
        for k in range(users):  # as in NOMA, one user keeps a private stream and the others share the common one
            climbs.append(climb_streams(problem, layers, starts[k % len(starts)], [*favouring(k, users), 10.0]))
        rivals = [scheme.finish(problem, scheme.search(problem, ())) for scheme in special_cases(users)]
        for hint in (*hints, *(as_rate_splitting(problem.realization, rival) for rival in rivals)):
            assert isinstance(hint, RSMASolution)
            phases, private, powers = problem.start_from(hint)
            common = float(np.linalg.norm(hint.common_beamformer)) ** 2 or 0.2 * powers.sum()
            beamformers = np.column_stack([private, hint.common_beamformer])
            climbs.append(climb_streams(problem, layers, phases, seeded(np.append(powers, common)), beamformers))
        climbs = race(climbs)
        return regroup(problem, climbs, range(users)) if problem.weights or users > problem.paths.antennas else climbs

    def solution(self, problem: Problem, climb: Climb, report: dict[str, Any]) -> Solution:
        beamformers, grants = streams_of(climb).design()
        beamformers = problem.in_root_watts(beamformers)
        return RSMASolution(
            problem.realization,
            beamformers=problem.by_user(beamformers[:, :-1]),
            common_beamformer=beamformers[:, -1],
            common_shares=problem.by_user(grants / (grants.sum() or 1)),
            **report,
        )

    def silence(self, realization: Realization, **design: Any) -> Solution:
        common, shares = np.zeros(realization.num_antennas), np.zeros(realization.num_users)
        return RSMASolution(realization, common_beamformer=common, common_shares=shares, **design)


def special_cases(users: int) -> list[Scheme]:
    """The schemes whose designs are also RSMA designs."""
    return [SDMA(), NOMA()] if users == 2 else [SDMA()]


def as_rate_splitting(realization: Realization, rival: Solution) -> RSMASolution:
    """The same design and rates. Of two NOMA users, the one decoded first owns the whole common stream."""
    private = rival.beamformers.copy()
    common, shares = np.zeros(realization.num_antennas, complex), np.zeros(realization.num_users)
    served = [user for user in rival.order if private[:, user].any()]
    if isinstance(rival, NOMASolution) and len(served) == 2:
        common[:], shares[served[0]] = private[:, served[0]], 1
        private[:, served[0]] = 0
    report: dict[str, Any] = {"phases": rival.phases, "history": rival.history, "status": rival.status}
    return RSMASolution(realization, beamformers=private, common_beamformer=common, common_shares=shares, **report)
