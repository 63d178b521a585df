"""The cells' own designs as one design for the network, joined along the axes that their class declares."""

import math
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import Objective
from pyirs.model.realization import Realization
from pyirs.model.solution import STATUSES, DesignView, Solution
from pyirs.model.stations import Cell, spans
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
    fields = _beamformers(realization, designs) | _arrays(realization, designs) | _decoding(realization, designs)
    left_out = [not design.solution.configuration for design in designs if design.surfaces]
    if no_surfaces or (left_out and all(left_out)):
        fields["phases"] = []
    elif any(left_out):
        raise UnsupportedProblemError("PerCell cannot leave out only some cells' surfaces: set them all, or none")
    else:
        fields["configuration"] = _configuration(realization, designs)
    status = max((design.solution.status for design in designs), key=STATUSES.index)
    return type(first)(realization, objective=objective, status=status, **fields)


def _beamformers(realization: Realization, designs: list[CellDesign]) -> dict[str, Any]:
    """The columns user by user, then those that carry no data. A user with no stream gets one column of zeros."""
    owners = np.concatenate([np.array([*cell.users, -1])[each.streams] for cell, *_, each in designs])
    silent = np.setdiff1d(np.arange(realization.num_users), owners)
    owners = np.r_[owners, silent]
    beams = _side_by_side(realization, designs, [design.solution.beamformers for design in designs], len(silent))
    columns = np.argsort(owners % (realization.num_users + 1), kind="stable")
    one_each = np.array_equal(owners[columns], np.arange(realization.num_users))
    return {"beamformers": beams[..., columns]} | ({} if one_each else {"streams": owners[columns]})


def _side_by_side(realization: Realization, designs: list[CellDesign], beams: list[Complex], spare: int = 0) -> Complex:
    """Each cell's columns, on its own of all the antennas that send, and then ``spare`` columns of zeros."""
    layout, (*band, rows, antennas) = Layout(realization), realization.direct.shape
    parts = spans([each.shape[-1] for each in beams])
    placed = np.zeros((*band, rows if layout.is_uplink else antennas, parts[-1].stop + spare), complex)
    for (cell, *_), part, each in zip(designs, parts, beams, strict=True):
        placed[..., layout.rows_of(cell.users) if layout.is_uplink else cell.antennas, part] = each
    return placed


def _arrays(realization: Realization, designs: list[CellDesign]) -> dict[str, Any]:
    """The scheme's own fields, but for the surfaces' settings, which are the ones with an axis of elements."""
    first, arrays = designs[0].solution, {}
    scheme, band = type(first), range(Layout(realization).subcarriers)
    sizes = {"user": realization.num_users, "antenna": realization.num_antennas, "subcarrier": len(band)}
    for name in scheme.design_fields:
        axes, values = first.design_axes.get(name), [getattr(design.solution, name) for design in designs]
        if name in Solution.design_fields or all(value is None for value in values):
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
            places = {"user": cell.users, "antenna": range(cell.antennas.start, cell.antennas.stop), "subcarrier": band}
            arrays[name][np.ix_(*(places[axis] for axis in axes))] = value
    return arrays


def _decoding(realization: Realization, designs: list[CellDesign]) -> dict[str, Any]:
    """Each cell's order in its users' places, and the clusters of a scheme that cancels along chains."""
    users = np.arange(realization.num_users)
    order = np.tile(users, (*realization.direct.shape[:-2], 1))
    for cell, *_, solution in designs:
        order[..., cell.users] = users[cell.users][solution.order]
    if DesignView(designs[0].solution).longest_chain < math.inf:
        return {"order": order}
    chains = [[cell.users[user] for user in chain] for cell, *_, each in designs for chain in each.clusters]
    clusters = chains + [[user] for user in sorted(set(users.tolist()).difference(*chains))]
    return {"clusters": clusters} | ({"order": order} if Layout(realization).is_wideband else {})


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
    beams = [DesignView(solution).beams(part) for *_, part, solution in designs]
    return hardware.turned_down(hardware.resting(settings), _side_by_side(realization, designs, beams))
