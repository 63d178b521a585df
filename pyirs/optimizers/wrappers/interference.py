"""What a cell can know of the others without their beams."""

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.solution.base import powers


def mean_interference_w(realization: Realization, activity: Real | NDArray[np.bool_]) -> Real:
    """(K,) the other cells' mean power at one antenna of each user's receiver, over the direct links and the band.

    Senders spread their budgets evenly. In the uplink user k sends the share ``activity[k]`` of its budget. In the
    downlink a station sends all of it, if any of its users is active.
    """
    layout, users = Layout(realization), np.arange(realization.num_users)
    if not layout.several_cells:
        return np.zeros(len(users))
    cells, serving, counts = layout.cells, layout.terminals.cell_of, np.array(realization.user_antennas)
    gains = powers(realization.direct).mean(0) if layout.is_wideband else powers(realization.direct)
    gains = np.add.reduceat(gains, [cell.antennas.start for cell in cells], axis=1)
    gains = np.add.reduceat(gains, counts.cumsum() - counts) if layout.several_antennas else gains
    gains /= np.outer(counts, [station.antennas for station in realization.stations])
    gains[users, serving] = 0
    if realization.user_power_w is not None:
        return ((realization.user_power_w * activity) @ gains)[serving]
    sends = np.bincount(serving, activity, len(cells)) > 0
    return gains @ (sends * [station.power_w for station in realization.stations])
