"""The cells' own designs as one design for the network, joined along the axes that their class declares."""

import math
from typing import Any, NamedTuple

import numpy as np

from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import STATUSES, DesignView, Solution
from pyirs.model.stations import Cell
from pyirs.model.surfaces.base import Setting
from pyirs.optimizers.base import UnsupportedProblemError


class CellDesign(NamedTuple):
    """A ``solution`` for the ``realization`` that holds only this cell and these surfaces."""

    cell: Cell
    surfaces: list[int]
    realization: Realization
    solution: Solution


def joined(realization: Realization, designs: list[CellDesign], objective: Objective, no_surfaces: bool) -> Solution:
    """Users and antennas that no design covers get zeros, and such surfaces rest."""
    first = designs[0].solution
    if len(schemes := {type(design.solution).__name__ for design in designs}) > 1:
        raise UnsupportedProblemError(f"PerCell cannot join {' and '.join(sorted(schemes))}: use one in every cell")
    fields = _arrays(realization, designs) | _decoding(realization.num_users, designs)
    left_out = [not design.solution.configuration for design in designs if design.surfaces]
    if no_surfaces or (left_out and all(left_out)):
        fields["phases"] = []
    elif any(left_out):
        raise UnsupportedProblemError("PerCell cannot leave out only some cells' surfaces: set them all, or none")
    else:
        fields["configuration"] = _configuration(realization, designs)
    status = max((design.solution.status for design in designs), key=STATUSES.index)
    return type(first)(realization, objective=objective, status=status, **fields)


def _arrays(realization: Realization, designs: list[CellDesign]) -> dict[str, Any]:
    """All fields but the decoding order and the surfaces' settings, which are the ones with an axis of elements."""
    scheme, sizes = type(designs[0].solution), {"user": realization.num_users, "antenna": realization.num_antennas}
    arrays = {}
    for name in scheme.design_fields:
        axes, values = scheme.design_axes.get(name), [getattr(design.solution, name) for design in designs]
        if name in ("phases", "order") or all(value is None for value in values):
            continue
        if axes == ("user", "element") and any(DesignView(design.solution).own_settings for design in designs):
            continue
        if not axes or not sizes.keys() >= set(axes) or any(value is None for value in values):
            raise UnsupportedProblemError(
                f"PerCell cannot join the cells' {name}: return a built-in Solution, or give {scheme.__name__} "
                "design_axes that say which of its axes are users and which are antennas"
            )
        arrays[name] = np.zeros([sizes[axis] for axis in axes], np.result_type(*map(np.asarray, values)))
        for (cell, *_), value in zip(designs, values, strict=True):
            places = {"user": cell.users, "antenna": range(cell.antennas.start, cell.antennas.stop)}
            arrays[name][np.ix_(*(places[axis] for axis in axes))] = value
    return arrays


def _decoding(users: int, designs: list[CellDesign]) -> dict[str, Any]:
    """The clusters of a scheme that cancels along chains. For any other, each cell's order in its users' places."""
    if DesignView(designs[0].solution).longest_chain == math.inf:
        chains = [[cell.users[user] for user in chain] for cell, *_, each in designs for chain in each.clusters]
        return {"clusters": chains + [[user] for user in sorted(set(range(users)).difference(*chains))]}
    order = np.arange(users)
    for cell, *_, solution in designs:
        order[cell.users] = order[cell.users][solution.order]
    return {"order": order}


def _configuration(realization: Realization, designs: list[CellDesign]) -> Configuration:
    hardware, settings = Hardware(realization), dict[int, Setting]()
    for _, surfaces, _, solution in designs:
        shares = DesignView(solution).own_settings
        if any(not np.array_equal(*pair) for share in shares for pair in zip(share, shares[0], strict=True)):
            raise UnsupportedProblemError(
                "PerCell cannot score surfaces that switch with each cell's time shares, since those do not line up: "
                "use OMAOptimizer(dynamic=False), or Scheduled(PerCell(...), users=1) for slots that do"
            )
        settings.update(zip(surfaces, solution.configuration, strict=True))
    if not hardware.amplifies:
        return hardware.resting(settings)
    rows = [(cell.antennas.start, realization.num_antennas - cell.antennas.stop) for cell, *_ in designs]
    beams = [DesignView(solution).beams(part) for *_, part, solution in designs]
    padded = [np.pad(each, (before_and_after, (0, 0))) for each, before_and_after in zip(beams, rows, strict=True)]
    return hardware.turned_down(hardware.resting(settings), np.hstack(padded))
