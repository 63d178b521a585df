"""Turns an agent's numbers, each from −1 to 1, into a design that the hardware can carry out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.hardware import Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import NOMASolution, OMASolution, SDMASolution, Solution
from pyirs.model.stations import spans
from pyirs.model.surfaces.base import Setting
from pyirs.model.surfaces.parametrization import on_levels

SOLUTIONS: dict[str, type[Solution]] = {"sdma": SDMASolution, "noma": NOMASolution, "oma": OMASolution}


def _phases(surface: Any, numbers: Real) -> Setting:
    return on_levels(np.pi * numbers, 2**surface.bits if surface.bits else 0)


def _element(surface: Any, numbers: Real) -> Setting:
    if surface.bounds is not None:
        return np.interp(numbers, (-1, 1), surface.bounds)
    states = np.shape(surface.states)[-1]
    return np.minimum((numbers + 1) * (states / 2), states - 1).astype(np.intp)


def _star(surface: Any, numbers: Real) -> Setting:
    front, back, split = numbers.reshape(3, -1)
    front, back, angle = _phases(surface, front), _phases(surface, back), (split + 1) * (np.pi / 4)
    amplitudes = np.array([np.cos(angle), np.sin(angle)])
    if surface.protocol == "mode" or (surface.protocol == "coupled" and surface.bits == 1):
        amplitudes = np.array([split <= 0, split > 0])
    elif surface.protocol == "coupled":
        back = front + np.where(np.sin(back - front) < 0, -np.pi / 2, np.pi / 2)
    return amplitudes * np.exp(1j * np.array([front, back]))


def _active(surface: Any, numbers: Real) -> Setting:
    """At most 1 in size: the budget sets the scale."""
    phases, gains = numbers.reshape(2, -1)
    return (gains + 1) / 2 * np.exp(1j * np.pi * phases)


def _connected(surface: Any, numbers: Real) -> Setting:
    """``exp(jπ X)`` for real symmetric X, which reaches every symmetric unitary block."""
    group = surface.group or surface.elements
    symmetric, (rows, columns) = np.zeros((surface.elements // group, group, group)), np.tril_indices(group)
    symmetric[:, rows, columns] = numbers.reshape(len(symmetric), -1)
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * np.exp(1j * np.pi * values)[:, None]) @ vectors.mT


# For each kind of surface: how many numbers it takes, and the setting that they stand for.
KINDS: dict[str, tuple[Callable[[Any], int], Callable[[Any, Real], Setting]]] = {
    "passive": (lambda surface: surface.elements, _phases),
    "element": (lambda surface: surface.elements, _element),
    "star": (lambda surface: 3 * surface.elements, _star),
    "active": (lambda surface: 2 * surface.elements, _active),
    "connected": (lambda surface: surface.elements * ((surface.group or surface.elements) + 1) // 2, _connected),
}


class Actions:
    """For realizations of one shape. An action is the surfaces' numbers, the beams', and the scheme's."""

    def __init__(self, like: Realization, scheme: str, objective: Objective) -> None:
        layout, users = Layout(like), like.num_users
        *band, rows, antennas = like.direct.shape
        self.scheme, self.objective, self.by_user = scheme, objective, (*band, users)
        self.streams = np.repeat(np.arange(users), np.minimum(like.user_antennas, antennas))
        self.fixed = {} if layout.is_scalar else {"streams": self.streams}
        self.beam_shape = (*band, rows if layout.is_uplink else antennas, len(self.streams))
        sizes = [KINDS[surface.kind][0](surface) for surface in like.surfaces]
        sizes += [2 * math.prod(self.beam_shape), math.prod(self.by_user) * (scheme != "sdma")]
        *self.surface_parts, self.beam_part, self.scheme_part = spans(sizes)
        self.size = sum(sizes)

    def solution(self, realization: Realization, action: Real) -> Solution:
        beams = self._beams(realization, action[self.beam_part].view(complex).reshape(self.beam_shape))
        design: dict[str, Any] = self.fixed | self._surfaces(realization, action, beams)
        if self.scheme == "noma":
            order = action[self.scheme_part].reshape(self.by_user).argsort(kind="stable")
            design["order"] = order.tolist()
        elif self.scheme == "oma":
            asked = (action[self.scheme_part].reshape(self.by_user) + 1) / 2
            cells = realization.serving
            totals = asked.sum(-1, keepdims=True) if cells is None else asked @ (cells[:, None] == cells)
            design["time_shares"] = asked / np.maximum(totals, 1e-300)
        return SOLUTIONS[self.scheme](realization, beamformers=beams, objective=self.objective, **design)

    def _beams(self, realization: Realization, numbers: Complex) -> Complex:
        """In units of the root of each sender's budget, and scaled down where they would pass it."""
        layout = Layout(realization)
        if layout.assignment is not None:
            numbers = numbers * layout.assignment[:, None, self.streams]
        if not (layout.several_stations or layout.is_uplink):
            return numbers * math.sqrt(realization.power_w / max(float(np.vdot(numbers, numbers).real), 1))
        terminals = layout.terminals
        allowed = np.zeros((realization.num_users, numbers.shape[-2]), bool)
        for user, antennas in enumerate(terminals.senders):
            allowed[user, antennas] = True
        if terminals.allowed is not None and not terminals.uplink:
            allowed &= terminals.allowed
        beams = numbers * allowed[self.streams].T
        for antennas, budget_w in terminals.budgets:
            own = beams[..., antennas, :]
            own *= math.sqrt(budget_w / max(float(np.vdot(own, own).real), 1))
        return beams

    def _surfaces(self, realization: Realization, action: Real, beams: Complex) -> dict[str, Any]:
        hardware, pairs = Hardware(realization), zip(realization.surfaces, self.surface_parts, strict=True)
        settings = [KINDS[surface.kind][1](surface, action[part]) for surface, part in pairs]
        if hardware.by_phases and len(settings) == 1:
            return {"phases": settings[0]}
        for index, incident_w in enumerate(hardware.incident_w(beams)):
            if incident_w is not None:
                settings[index] = _amplified(realization.surfaces[index], settings[index], incident_w)
        return hardware.argument(tuple(settings))


def _amplified(surface: Any, setting: Setting, incident_w: Real) -> Setting:
    """A size of 1 is the gain with which that element alone would spend the budget, or else the cap."""
    cap = math.inf if surface.max_gain_db is None else 10 ** (surface.max_gain_db / 20)
    load_w = incident_w + surface.noise_w
    setting = setting * np.minimum(np.sqrt(surface.power_w / load_w), cap)
    return setting * math.sqrt(surface.power_w / max(np.abs(setting) ** 2 @ load_w, surface.power_w))
