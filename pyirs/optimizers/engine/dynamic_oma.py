"""OMA with the surfaces set anew for each user's time share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyirs.model.hardware import Configuration, EffectiveChannels, Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import MAX_MIN, Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, OMASolution, Solution
from pyirs.model.solution.oma import why_not_dynamic
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.engine.nested_search import solve
from pyirs.optimizers.engine.schemes.noma import NOMA
from pyirs.optimizers.engine.schemes.oma import OMA
from pyirs.optimizers.engine.search import best_of, rank

ROUNDS = 6
SPARE = 1e-4  # of an amplifier's budget, left for the powers to move in the last round


def solve_dynamic(realization: Realization, objective: Objective, effort: int) -> Solution:
    """Each setting is the best for its user alone, and the users then share the time and the power.

    With one budget that is optimal. With more, a user's best setting depends on its power, so the two steps take turns,
    and one setting for the whole frame stays a candidate.
    """
    if reason := why_not_dynamic(realization, objective):
        raise UnsupportedProblemError(f"OMAOptimizer(dynamic=True) does not go with {reason}: use dynamic=False")
    users, amplifies = range(realization.num_users), Hardware(realization).amplifies
    powers_w, candidates, spent_w = np.full(len(users), realization.power_w), [], 0.0
    for _ in range(ROUNDS if amplifies else 1):
        settings = [_alone(realization, user, powers_w[user], effort) for user in users]
        allocation = solve(OMA(), with_own_channels(realization, settings, spent_w), objective, effort)
        design = DesignView(allocation).with_own_settings(realization, settings)
        candidates.append(design if rank(design)[0] else design.evaluate(realization, status="infeasible"))
        assert isinstance(allocation, OMASolution)
        sent_w, times = (np.abs(allocation.beamformers) ** 2).sum(0), allocation.time_shares
        powers_w = np.where((times > 1e-6) & (sent_w > 0), sent_w / np.maximum(times, 1e-6), powers_w)
        spent_w = DesignView(candidates[-1]).surface_w
    if amplifies or Layout(realization).several_stations:
        shared = solve(OMA(), realization, objective, effort)
        candidates.append(shared.evaluate(realization, slot_configurations=[shared.configuration] * len(users)))
    return best_of(*candidates)


def with_own_channels(realization: Realization, settings: Sequence[Configuration], spent_w: float) -> Realization:
    """The problem that is left, in which each user has the channel and the noise of its own setting."""
    hardware, users = Hardware(realization), realization.num_users
    effectives = [hardware.effective(setting) for setting in settings]
    channels = np.array([each.channels[user] for user, each in enumerate(effectives)])
    noise_w = np.array([np.broadcast_to(each.noise_w, users)[user] for user, each in enumerate(effectives)])
    return hardware.folded(EffectiveChannels(channels, noise_w), realization.num_elements, spent_w)


def _alone(realization: Realization, user: int, power_w: float, effort: int) -> Configuration:
    alone = Layout(realization).select(users=[user])
    if Hardware(alone).amplifies:
        spared = [
            replace(each, **dict[str, Any](power_w=each.power_w * (1 - SPARE))) if each.amplifies else each
            for each in alone.surfaces
        ]
        alone = alone.replace(power_w=power_w, surfaces=spared)
    return solve(NOMA(), alone, MAX_MIN, effort).configuration
