"""Solving for the beamformers while the surfaces are fixed at a configuration."""

from collections.abc import Sequence

import numpy as np

from pyirs._arrays import Complex, Real, Seed
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import Terms
from pyirs.model.realization import Realization
from pyirs.model.solution import ROUNDING, DesignView, Solution
from pyirs.model.solution.base import powers
from pyirs.optimizers.base import Optimizer, checked_solve
from pyirs.optimizers.wrappers.delivery import carried_over


def solve_beamformers(
    optimizer: Optimizer, realization: Realization, configuration: Configuration, rng: Seed
) -> Solution:
    """The optimizer's beamformers for this configuration. Stations back off if they would overload an amplifier."""
    found = checked_solve(optimizer, _remaining_problem(realization, configuration), rng)
    design, beams = DesignView(found), {}
    if Hardware(realization).amplifies:
        factors = _back_off(realization, configuration, design.beams(realization))
        beams = design.scaled_beams(factors) if factors.min() < 1 else {}
    solution = carried_over(found, design.with_surfaces(realization, configuration=configuration, **beams))
    return with_true_status(solution, realization) if beams else solution


def _remaining_problem(realization: Realization, configuration: Configuration) -> Realization:
    """The problem that is left. Amplifiers are taken to spend what they would under stations that do not beamform."""
    hardware = Hardware(realization)
    parts = zip(realization.surfaces, hardware.spent_w(configuration), strict=True)
    return hardware.fixed_at(configuration, sum(min(spent_w, surface.power_w) for surface, spent_w in parts))


def with_true_status(solution: Solution, realization: Realization) -> Solution:
    """For a design that is scored on other channels than it was made for: ``"infeasible"`` if it misses a demand."""
    if solution.status == "infeasible" or meets_demands(solution):
        return solution
    return carried_over(solution, solution.evaluate(realization, status="infeasible"))


def meets_demands(solution: Solution) -> bool:
    demands = Terms(solution.objective, len(solution.rates)).demands
    return bool((solution.rates >= demands * (1 - 2 * ROUNDING)).all()) and not DesignView(solution).violation


def ranking_key(solutions: Sequence[Solution], weights: Sequence[float]) -> tuple[int, float]:
    """Orders sets of designs: first by how many meet their demands, then by the weighted sum of their values."""
    values = [-each.value if Terms(each.objective, len(each.rates)).minimizes else each.value for each in solutions]
    return sum(map(meets_demands, solutions)), float(np.dot(values, weights))


def _back_off(realization: Realization, configuration: Configuration, streams: Complex) -> Real:
    """Factors on the senders' amplitudes that keep every amplifier's budget. Who loads it most gives way first."""
    layout = Layout(realization)
    antennas = layout.terminals.senders if layout.is_uplink else [cell.antennas for cell in layout.cells]
    toward = layout.hops[1].mT if layout.is_uplink else layout.hops[0]

    def on_elements_w(part: slice) -> Real:
        beams = streams[..., part, :]
        sent = beams[..., beams.reshape(-1, beams.shape[-1]).any(0)]
        return powers(toward[..., part] @ sent).sum(-1).reshape(-1, realization.num_elements).sum(0)

    incident_w = np.array([on_elements_w(part) for part in antennas])
    shares = np.ones(len(antennas))
    for surface, part, setting in zip(realization.surfaces, realization.slices, configuration, strict=True):
        if surface.amplifies:
            room_w = max(surface.power_w - surface.noise_w * powers(setting).sum(), 0.0)
            loads_w = incident_w[:, part] @ powers(setting)
            if loads_w.sum() > room_w:
                rising = np.sort(loads_w)
                below = np.r_[0, rising[:-1].cumsum()]
                ceiling_w = ((room_w - below) / np.arange(len(rising), 0, -1)).max()
                shares = np.minimum(shares, np.divide(ceiling_w, loads_w, out=np.ones(len(shares)), where=loads_w > 0))
    return np.repeat(np.sqrt(shares), [part.stop - part.start for part in antennas])
