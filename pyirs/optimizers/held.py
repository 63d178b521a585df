"""Solving for the beamformers while the surfaces are held at a configuration."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Complex, Real, Seed
from pyirs.model.hardware import Configuration
from pyirs.model.realization import Realization
from pyirs.model.solution import ROUNDING, OMASolution, Solution
from pyirs.model.solution.base import powers
from pyirs.optimizers.base import Optimizer, checked_solve


def solve_held(optimizer: Optimizer, realization: Realization, configuration: Configuration, rng: Seed) -> Solution:
    """The optimizer's beamformers for this configuration. Stations back off if they would overload an amplifier."""
    solution = checked_solve(optimizer, holding(realization, configuration), rng)
    changes: dict[str, Any] = {}
    if amplifies(realization):
        scale = _back_off(realization, configuration, solution._streams(realization))
        if scale.min() < 1:
            beams = {"beamformers": scale[:, None], "common_beamformer": scale}
            changes = {name: getattr(solution, name) * by for name, by in beams.items() if hasattr(solution, name)}
    solution = with_surfaces(solution, realization, configuration=configuration, **changes)
    return with_true_status(solution, realization) if changes else solution


def holding(realization: Realization, configuration: Configuration) -> Realization:
    """The problem that is left. Amplifiers are taken to spend what they would under stations that do not beamform."""
    parts = zip(realization.surfaces, configuration, mean_lit_w(realization), strict=True)
    spent_w = sum(min(surface._spent_w(setting, incident_w), surface.power_w) for surface, setting, incident_w in parts)
    return realization._holding(configuration, spent_w)


def with_surfaces(solution: Solution, realization: Realization, **changes: Any) -> Solution:
    """A design made with no surface to set, as a design for the whole of ``realization``."""
    if isinstance(solution, OMASolution):
        changes["slot_phases"] = None
    return solution.evaluate(realization, **changes)


def with_true_status(solution: Solution, realization: Realization) -> Solution:
    """For a design that is scored on other channels than it was made for: ``"infeasible"`` if it misses a demand."""
    if solution.status == "infeasible" or meets_demands(solution):
        return solution
    return solution.evaluate(realization, status="infeasible")


def meets_demands(solution: Solution) -> bool:
    return bool((solution.rates >= solution.objective._demands(len(solution.rates)) * (1 - 2 * ROUNDING)).all())


def merit(solutions: Sequence[Solution], weights: Sequence[float]) -> tuple[int, float]:
    """Orders sets of designs: first by how many meet their demands, then by the weighted sum of their values."""
    values = [-each.value if each.objective._minimizes else each.value for each in solutions]
    return sum(map(meets_demands, solutions)), float(np.dot(values, weights))


def amplifies(realization: Realization) -> bool:
    return any(surface.amplifies for surface in realization.surfaces)


def antenna_powers_w(realization: Realization) -> Real:
    """(N,) each station's budget, spread evenly over its antennas."""
    stations = realization.stations
    return np.repeat([each.power_w / each.antennas for each in stations], [each.antennas for each in stations])


def mean_lit_w(realization: Realization) -> list[Real | None]:
    """For each surface that amplifies, the power on its elements from stations that send evenly in all directions."""
    if realization.incident is None or not amplifies(realization):
        return [None] * len(realization.surfaces)
    incident_w = powers(realization.incident) @ antenna_powers_w(realization)
    parts = zip(realization.surfaces, realization.slices, strict=True)
    return [incident_w[part] if surface.amplifies else None for surface, part in parts]


def plain_configuration(realization: Realization, phases: Real) -> Configuration:
    """What (M,) phases stand for before the beamformers are known."""
    parts = zip(realization.surfaces, realization.slices, mean_lit_w(realization), strict=True)
    return tuple(surface._plain(phases[part], incident_w) for surface, part, incident_w in parts)


def _back_off(realization: Realization, configuration: Configuration, streams: Complex) -> Real:
    """(N,) factors on the amplitudes that keep every amplifier's budget. The cells that load it most give way first."""
    assert realization.incident is not None
    antennas = [cell.antennas for cell in realization._cells]
    used = [streams[part][:, streams[part].any(0)] for part in antennas]
    incident_w = np.array(
        [powers(realization.incident[:, part] @ beams).sum(1) for part, beams in zip(antennas, used, strict=True)]
    )
    shares = np.ones(len(antennas))
    for surface, part, setting in zip(realization.surfaces, realization.slices, configuration, strict=True):
        if surface.amplifies:
            room_w = max(surface.power_w - surface._spent_w(setting, np.zeros(surface.elements)), 0.0)
            loads_w = incident_w[:, part] @ powers(setting)
            if loads_w.sum() > room_w:
                rising = np.sort(loads_w)
                below = np.r_[0, rising[:-1].cumsum()]
                ceiling_w = ((room_w - below) / np.arange(len(rising), 0, -1)).max()
                shares = np.minimum(shares, np.divide(ceiling_w, loads_w, out=np.ones(len(shares)), where=loads_w > 0))
    return np.repeat(np.sqrt(shares), [part.stop - part.start for part in antennas])
