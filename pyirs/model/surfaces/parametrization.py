"""Maps a surface's settings to optimization variables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Complex, Real
from pyirs._ext.surfaces.surface import SurfaceKernel


class SurfaceHops(NamedTuple):
    """One surface's links, as its kernel takes them.

    Attributes:
        reflected: (K, M), or None where ``incident`` is the cascade.
        incident: (1, M, N), or (F, M, N), or the (K, M, N) cascade. K counts the rows of all subcarriers.
        scales: (K,) factors on the users' links that make the power and the noise 1.
        power_w: What that power of 1 stands for.
        siblings: None, or the kernels that were built so far for slots that must share this surface's variables.
        mean_incident: The power that falls on an amplifier, where its kernel cannot tell that from the hops.
    """

    reflected: Complex | None
    incident: Complex
    scales: list[float]
    power_w: float
    siblings: list[Any] | None
    mean_incident: float | None = None


class SurfaceParametrization(NamedTuple):
    """A surface's kernel, with the maps between the kernel's variables and the surface's setting.

    Attributes:
        setting: The nearest setting that the hardware can take.
        exact: False if the kernel only approximates the surface, so that a design must be finished on the true one.
    """

    kernel: SurfaceKernel
    setting: Callable[[Real], NDArray[Any]]
    variables: Callable[[NDArray[Any]], Real]
    exact: bool = True


def stacked(kernel: SurfaceKernel, *rows: Real) -> Real:
    """The variables of a kernel that has a padded row of them for each of an element's coordinates."""
    variables = np.zeros((len(rows), kernel.size // len(rows)))
    variables[:, : kernel.elements] = rows
    return variables.ravel()


def on_levels(angles: Real, levels: int) -> Real:
    """The nearest of that many even steps round the circle, or the angles themselves for 0."""
    return np.floor(angles * (levels / (2 * np.pi)) + 0.5) % levels * (2 * np.pi / levels) if levels else angles
