from . import presets as presets
from . import testing as testing
from .model.realization import Realization as Realization
from .model.solution import NOMASolution as NOMASolution
from .model.solution import OMASolution as OMASolution
from .model.solution import RSMASolution as RSMASolution
from .model.solution import SDMASolution as SDMASolution
from .model.solution import Solution as Solution
from .model.surface import SurfaceModel as SurfaceModel
from .optimizers.base import Optimizer as Optimizer
from .optimizers.base import UnsupportedProblemError as UnsupportedProblemError
from .optimizers.objectives import MaxMinRate as MaxMinRate
from .optimizers.objectives import MinPower as MinPower
from .optimizers.objectives import SumRate as SumRate
from .optimizers.wrappers import ImperfectCSI as ImperfectCSI
from .optimizers.wrappers import RandomPhases as RandomPhases
from .optimizers.wrappers import WithoutIRS as WithoutIRS

__version__: str
