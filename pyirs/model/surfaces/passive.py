"""How one surface reflects."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Real

MAX_BITS = 16


@dataclass(frozen=True)
class SurfaceModel:
    """One surface's share of a realization's M elements, and how they reflect.

    An element set to the phase θ reflects with the coefficient ``amplitude(θ) * exp(1j * θ)``.

    Args:
        elements: The number of elements.
        bits: Phase resolution B, 1 to 16: the phases are ``2π l / 2^B``. None for continuous phases.
        amplitude: Maps an array of phases in [0, 2π) to amplitudes in [0, 1], entry by entry. None for 1.
    """

    elements: int
    _: KW_ONLY
    bits: int | None = None
    amplitude: Callable[[Real], ArrayLike] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "elements", _checks.count("elements", self.elements, least=0))
        if self.bits is not None:
            object.__setattr__(self, "bits", _checks.count("bits", self.bits, most=MAX_BITS))
        if self.amplitude is not None:
            _checks.function("amplitude", self.amplitude)

    def amplitudes(self, phases: ArrayLike) -> Real:
        """The amplitude at each phase, in the shape of ``phases``, checked to lie in [0, 1]."""
        phases = _checks.frozen_array("phases", phases, float)
        if self.amplitude is None:
            return np.ones(phases.shape)
        name = getattr(self.amplitude, "__qualname__", f"{type(self.amplitude).__name__}.__call__")
        try:
            result = self.amplitude(phases.copy())
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"amplitude {name} failed on an array of phases ({error}): "
                "write it with NumPy's functions, or wrap it as numpy.vectorize(function, otypes=[float])"
            ) from error
        values = _checks.frozen_array(f"the result of amplitude {name}", result, float)
        if values.ndim and values.shape != phases.shape:
            raise ValueError(f"amplitude {name} returned shape {values.shape}: return one per phase, {phases.shape}")
        passive = (values >= 0) & (values <= 1 + 1e-12)
        if not passive.all():
            raise ValueError(f"amplitude {name} returned {values[~passive][0]}: a passive element needs 0 to 1")
        return np.broadcast_to(values, phases.shape)
