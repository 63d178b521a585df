"""The uncoordinated baseline for several stations."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Seed
from pyirs.model.realization import Realization
from pyirs.model.reflection import Configuration
from pyirs.model.solution import STATUSES, NOMASolution, OMASolution, Solution
from pyirs.model.stations import Cell
from pyirs.optimizers.base import (
    Optimizer,
    UnsupportedProblemError,
    check_is_optimizer,
    check_realization,
)
from pyirs.optimizers.cells import alone, completed, owned_surfaces
from pyirs.optimizers.held import amplifies, with_true_status
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.subsets import layer_of, objective_of, solve_for_users, wanted_users
from pyirs.optimizers.wrappers import WithoutIRS

BY_USER = ("time_shares", "common_shares")
JOINED_APART = {"phases", "configuration", "slot_phases", "slot_configurations", "order", "clusters", "beamformers"}


class Design(NamedTuple):
    cell: Cell
    surfaces: list[int]
    solution: Solution


@dataclass(frozen=True, repr=False)
class PerCell(Optimizer):
    """Each station designs alone, for its own users and surfaces, and is scored under everyone's interference.

    A station knows nothing of the others, nor of their surfaces. A surface belongs to its ``station=``, by default the
    one that lights it most. An active one is then turned down to its budget, since the other stations light it too.
    A station with nobody to serve is silent: its surfaces rest at phase 0, and its active ones are off.

    The objective's settings follow each cell's users, and ``value`` is the objective over the whole network. A demand
    that interference breaks makes the status ``"infeasible"``. With several stations ``upper_bound`` is None.

    Args:
        optimizer: Solves each cell, as a realization with one station. Its limits apply to each cell.
    """

    optimizer: Optimizer

    def __post_init__(self) -> None:
        if hasattr(self.optimizer, "run") and not hasattr(self.optimizer, "solve"):
            name = type(self.optimizer).__name__
            raise TypeError(f"PerCell solves one slot, and {name} runs many: nest them as {name}(PerCell(...), ...)")
        check_is_optimizer("optimizer", self.optimizer)

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """A solution of the optimizer's own scheme, for the whole of ``realization``."""
        check_realization(realization)
        generator = _checks.generator(rng)
        if not realization._several_stations:
            return scored_solve(self.optimizer, realization, generator)
        owned, wanted = owned_surfaces(realization), wanted_users(self.optimizer, realization)
        # A seed for each cell, so that its random numbers do not depend on how many the other cells took.
        seeds, slices, designs = generator.integers(2**63, size=len(owned)).tolist(), realization.slices, []
        for cell, surfaces, seed in zip(realization._cells, owned, seeds, strict=True):
            if wanted[cell.users].any():
                solve = partial(_seeded_solve, alone(realization, cell, surfaces, slices), seed)
                try:
                    solution = solve_for_users(self.optimizer, cell.users, realization.num_users, solve)
                except UnsupportedProblemError as error:
                    raise UnsupportedProblemError(f"in the cell of station {cell.stations.start}: {error}") from error
                designs.append(Design(cell, surfaces, solution))
        return self._joined(realization, designs)

    def _joined(self, realization: Realization, designs: list[Design]) -> Solution:
        first = designs[0].solution
        _check_joinable([design.solution for design in designs])
        fields = _beams_and_shares(realization, designs)
        if isinstance(first, NOMASolution):
            chains = [[cell.users[user] for user in chain] for cell, _, each in designs for chain in each.clusters]
            unserved = set(range(realization.num_users)).difference(*chains)
            fields["clusters"] = chains + [[user] for user in sorted(unserved)]
        left_out = [not each.configuration for _, surfaces, each in designs if surfaces]
        if layer_of(self.optimizer, WithoutIRS) or (left_out and all(left_out)):
            fields["phases"] = []
        elif any(left_out):
            raise UnsupportedProblemError("PerCell cannot leave out only some cells' surfaces: set them all, or none")
        else:
            beams = [fields["beamformers"]]
            if "common_beamformer" in fields:
                beams += [_own_part(fields["common_beamformer"], design.cell) for design in designs]
            fields["configuration"] = _configuration(realization, designs, np.column_stack(beams))
        status = max((design.solution.status for design in designs), key=STATUSES.index)
        objective = objective_of(self.optimizer) or first.objective
        return with_true_status(type(first)(realization, objective=objective, status=status, **fields), realization)


def _seeded_solve(realization: Realization, seed: int, optimizer: Optimizer) -> Solution:
    return scored_solve(optimizer, realization, np.random.default_rng(seed))


def _check_joinable(solutions: list[Solution]) -> None:
    if len(schemes := {type(solution).__name__ for solution in solutions}) > 1:
        raise UnsupportedProblemError(f"PerCell cannot join {' and '.join(sorted(schemes))}: use one in every cell")
    for solution in solutions:
        if unknown := set(solution.design_fields) - {*JOINED_APART, *BY_USER, "common_beamformer"}:
            raise UnsupportedProblemError(f"PerCell cannot join the cells' {min(unknown)}: return a built-in Solution")
        if isinstance(solution, OMASolution) and _switches(solution):
            raise UnsupportedProblemError(
                "PerCell cannot score surfaces that switch with each cell's time slots, since the cells' slots do not "
                "line up: use OMAOptimizer(dynamic=False), or Scheduled(PerCell(...), users=1) for slots that do"
            )


def _switches(solution: OMASolution) -> bool:
    slots = solution.slot_configurations or ()
    return any(not np.array_equal(*pair) for slot in slots for pair in zip(slot, slots[0], strict=True))


def _beams_and_shares(realization: Realization, designs: list[Design]) -> dict[str, Any]:
    antennas, users, names = realization.num_antennas, realization.num_users, designs[0].solution.design_fields
    fields: dict[str, Any] = {name: np.zeros(users) for name in BY_USER if name in names}
    beamformers, common = np.zeros((antennas, users), complex), np.zeros(antennas, complex)
    for cell, _, solution in designs:
        beamformers[cell.antennas, cell.users] = solution.beamformers
        common[cell.antennas] = getattr(solution, "common_beamformer", 0)
        for name, shares in fields.items():
            shares[cell.users] = getattr(solution, name)
    return (
        fields | {"beamformers": beamformers} | ({"common_beamformer": common} if "common_beamformer" in names else {})
    )


def _own_part(beam: Complex, cell: Cell) -> Complex:
    own = np.zeros_like(beam)
    own[cell.antennas] = beam[cell.antennas]
    return own


def _configuration(realization: Realization, designs: list[Design], streams: Complex) -> Configuration:
    settings = {
        index: setting for _, owned, each in designs for index, setting in zip(owned, each.configuration, strict=True)
    }
    configuration = completed(realization, settings)
    return realization._hardware.turned_down(configuration, streams) if amplifies(realization) else configuration
