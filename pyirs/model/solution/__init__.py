"""Designs that score themselves: one file per access scheme. Internal."""

from pyirs.model.solution.base import STATUSES, Solution, Status
from pyirs.model.solution.noma import NOMASolution
from pyirs.model.solution.oma import OMASolution
from pyirs.model.solution.rsma import RSMASolution
from pyirs.model.solution.sdma import SDMASolution
from pyirs.model.solution.view import DesignView
from pyirs.model.tolerance import ROUNDING

__all__ = [
    "ROUNDING",
    "STATUSES",
    "DesignView",
    "NOMASolution",
    "OMASolution",
    "RSMASolution",
    "SDMASolution",
    "Solution",
    "Status",
]
