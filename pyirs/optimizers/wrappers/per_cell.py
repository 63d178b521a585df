"""The uncoordinated baseline for several stations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.solution.base import powers
from pyirs.model.stations import Cell
from pyirs.optimizers.base import (
    Optimizer,
    UnsupportedProblemError,
    check_realization,
)
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.wrappers.delivery import of_cells
from pyirs.optimizers.wrappers.fixed_surfaces import with_true_status
from pyirs.optimizers.wrappers.joining import CellDesign, joined
from pyirs.optimizers.wrappers.layers import Wrapper, leaves_surfaces_out, objective_of
from pyirs.optimizers.wrappers.subsets import check_divisible, solve_for_users, wanted_users

CellSolve = Callable[[Cell, Realization, Optimizer, np.random.Generator], Solution]


@dataclass(frozen=True, repr=False)
class PerCell(Wrapper):
    """Each station designs alone, for its own users and surfaces, and is scored under everyone's interference.

    A station knows nothing of the others, nor of their surfaces. A surface belongs to its ``station=``, by default the
    one that reaches it with most power. An active one is then turned down to its budget under all stations' signals.
    A station with nobody to serve is silent: its surfaces rest at phase 0, and its active ones are off. In the uplink
    each station chooses its own users' beams and powers, and its MMSE receiver then meets all cells' streams.

    The objective's settings follow each cell's users, and ``value`` is the objective over the whole network. A demand
    that interference breaks makes the status ``"infeasible"``. With several stations ``upper_bound`` is None.

    Args:
        optimizer: Solves each cell, as a realization with one station. Its limits apply to each cell.
    """

    _designs_per_cell = True

    def __post_init__(self) -> None:
        if hasattr(self.optimizer, "run") and not hasattr(self.optimizer, "solve"):
            name = type(self.optimizer).__name__
            raise TypeError(f"PerCell solves one slot, and {name} runs many: nest them as {name}(PerCell(...), ...)")
        super().__post_init__()

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """A solution of the optimizer's own scheme, for the whole of ``realization``."""
        check_realization(realization)
        return solve_cells(self.optimizer, realization, _checks.generator(rng))


def _solve_alone(cell: Cell, part: Realization, optimizer: Optimizer, generator: np.random.Generator) -> Solution:
    return scored_solve(optimizer, part, generator)


def solve_cells(
    optimizer: Optimizer, realization: Realization, generator: np.random.Generator, solve: CellSolve = _solve_alone
) -> Solution:
    """The joined designs of ``solve``, which gets each cell, its own realization and the optimizer for its users."""
    layout = Layout(realization)
    if not layout.several_stations:
        return solve(layout.cells[0], realization, optimizer, generator)
    check_divisible(optimizer, realization.num_users, "PerCell")
    owned, wanted = owned_surfaces(realization), wanted_users(optimizer, realization)
    # A seed for each cell, so that its random numbers do not depend on how many the other cells took.
    seeds, designs = generator.integers(2**63, size=len(owned)).tolist(), []
    for cell, surfaces, seed in zip(layout.cells, owned, seeds, strict=True):
        if wanted[cell.users].any():
            part = layout.cell_alone(cell, surfaces)
            try:
                seeded = partial(_seeded, partial(solve, cell, part), seed)
                solution = solve_for_users(optimizer, cell.users, realization.num_users, seeded)
            except UnsupportedProblemError as error:
                raise UnsupportedProblemError(f"in the cell of station {cell.stations.start}: {error}") from error
            designs.append(CellDesign(cell, surfaces, part, solution))
    objective = objective_of(optimizer) or designs[0].solution.objective
    whole = joined(realization, designs, objective, leaves_surfaces_out(optimizer))
    return with_true_status(of_cells(whole, [(each.cell.users, each.solution) for each in designs]), realization)


def owned_surfaces(realization: Realization) -> list[list[int]]:
    """For each station, its surfaces: those that name it, and those that name none and get most power from it."""
    layout = Layout(realization)
    if layout.several_stations and not layout.several_cells:
        raise UnsupportedProblemError(
            "PerCell has no meaning in a cell-free network, where all stations send every stream: give each user a "
            "station with serving= or association=, or use the optimizer without PerCell"
        )
    owned: list[list[int]] = [[] for _ in realization.stations]
    starts = [cell.antennas.start for cell in layout.cells]
    antenna_w = [station.power_w / station.antennas for station in realization.stations]
    for index, (surface, part) in enumerate(zip(realization.surfaces, realization.slices, strict=True)):
        station = surface.station
        if station is None:
            gains = powers(layout.factors(elements=part)[1]).reshape(-1, realization.num_antennas).sum(0)
            station = int((np.add.reduceat(gains, starts) * antenna_w).argmax())
        owned[station].append(index)
    return owned


def _seeded(solve: Callable[..., Solution], seed: int, optimizer: Optimizer) -> Solution:
    return solve(optimizer, np.random.default_rng(seed))
