"""OMA with the surfaces set anew for each user's slot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyirs.model.hardware import Configuration, EffectiveChannels
from pyirs.model.objectives import MAX_MIN, Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import OMASolution, Solution
from pyirs.model.solution.oma import why_not_dynamic
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.engine.nested_search import pursue
from pyirs.optimizers.engine.schemes.noma import NOMA
from pyirs.optimizers.engine.schemes.oma import OMA
from pyirs.optimizers.engine.search import best_of, merit

ROUNDS = 6
SPARE = 1e-4  # of an amplifier's budget, left for the powers to move in the last round


def solve_dynamic(realization: Realization, objective: Objective, effort: int) -> Solution:
    """Each slot's setting is the best for its user alone, and the slots then share the time and the power.

    With one budget that is optimal. With more, a slot's best setting depends on its power, so the two steps take turns,
    and one setting for all slots stays a candidate.
    """
    if reason := why_not_dynamic(realization, objective):
        raise UnsupportedProblemError(f"OMAOptimizer(dynamic=True) does not go with {reason}: use dynamic=False")
    users, amplifies = range(realization.num_users), any(surface.amplifies for surface in realization.surfaces)
    powers_w, candidates, spent_w = np.full(len(users), realization.power_w), [], 0.0
    for _ in range(ROUNDS if amplifies else 1):
        slots = [_alone(realization, user, powers_w[user], effort) for user in users]
        allocation = pursue(OMA(), with_own_channels(realization, slots, spent_w), objective, effort)
        design = with_own_settings(realization, allocation, slots)
        candidates.append(design if merit(design)[0] else design.evaluate(realization, status="infeasible"))
        assert isinstance(allocation, OMASolution)
        sent_w, times = (np.abs(allocation.beamformers) ** 2).sum(0), allocation.time_shares
        powers_w = np.where((times > 1e-6) & (sent_w > 0), sent_w / np.maximum(times, 1e-6), powers_w)
        spent_w = candidates[-1]._surfaces.spent_w
    if amplifies or realization._several_stations:
        shared = pursue(OMA(), realization, objective, effort)
        candidates.append(shared.evaluate(realization, slot_configurations=[shared.configuration] * len(users)))
    return best_of(*candidates)


def with_own_channels(realization: Realization, slots: Sequence[Configuration], spent_w: float) -> Realization:
    """The problem that is left, in which each user has the channel and the noise of its own slot."""
    effectives, users = [realization._heard(slot) for slot in slots], realization.num_users
    channels = np.array([effective.channels[user] for user, effective in enumerate(effectives)])
    noise_w = np.array([np.broadcast_to(effective.noise_w, users)[user] for user, effective in enumerate(effectives)])
    held = realization._held[0] + realization.num_elements, realization._held[1] + spent_w
    return realization._with_only(EffectiveChannels(channels, noise_w), [], held)


def with_own_settings(realization: Realization, allocation: Solution, slots: Sequence[Configuration]) -> Solution:
    """An allocation with its slots' settings, where amplifiers are turned down to their budgets over the frame."""
    assert isinstance(allocation, OMASolution)
    slots = allocation._turned_down(realization, slots)
    return allocation.evaluate(realization, configuration=slots[0], slot_configurations=slots)


def on_channels(design: Solution, realization: Realization, **changes: Any) -> Solution:
    """A design scored on other channels, on which each amplifier turns itself down to its budget."""
    if any(surface.amplifies for surface in realization.surfaces):
        if isinstance(design, OMASolution) and "slot_configurations" in design.design_fields:
            design = with_own_settings(realization, design, design.slot_configurations or ())
        elif "configuration" in design.design_fields:
            changes["configuration"] = realization._hardware.turned_down(
                design.configuration, design._streams(realization)
            )
    return design.evaluate(realization, **changes)


def _alone(realization: Realization, user: int, power_w: float, effort: int) -> Configuration:
    alone = realization._for_users([user])
    if any(surface.amplifies for surface in alone.surfaces):
        spared = [
            replace(each, **dict[str, Any](power_w=each.power_w * (1 - SPARE))) if each.amplifies else each
            for each in alone.surfaces
        ]
        alone = alone.replace(power_w=power_w, surfaces=spared)
    return pursue(NOMA(), alone, MAX_MIN, effort).configuration
