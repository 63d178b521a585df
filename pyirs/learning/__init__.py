"""For those who train networks: batches of channels, differentiable rates and an environment for Gymnasium."""

from typing import TYPE_CHECKING, Any

from pyirs.learning.batch import Batch
from pyirs.learning.differentiable import rates

if TYPE_CHECKING:
    from pyirs.learning.environment import Environment

__all__ = ["Batch", "Environment", "rates"]


def __getattr__(name: str) -> Any:
    if name != "Environment":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pyirs.learning.environment import Environment  # loads Gymnasium

    return Environment
