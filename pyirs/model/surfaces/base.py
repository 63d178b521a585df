"""What every kind of surface is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization
from pyirs.model.surfaces.scattering import Scattering
from pyirs.model.tolerance import ROUNDING, input_error

MAX_BITS = 16
Setting = NDArray[Any]


@dataclass(frozen=True)
class Surface(ABC):
    """One surface's share of a realization's M elements. A *setting* is its array in a solution's ``configuration``.

    Attributes:
        kind: The name under which files store this kind, and its key in ``kinds``.
        needs_hops: Whether the cascade alone does not tell what the users hear.
        amplifies: Whether it adds noise and spends power. Then ``incident_w`` below is the (M,) signal power
            that falls on its elements, in watts; for other kinds it is None.
        by_phases: Whether its setting is its phases.
    """

    elements: int
    _: KW_ONLY
    station: int | None = field(default=None, repr=False)

    kinds: ClassVar[dict[str, type["Surface"]]] = {}
    kind: ClassVar[str]
    needs_hops: ClassVar[bool] = False
    amplifies: ClassVar[bool] = False
    by_phases: ClassVar[bool] = False
    _couples: ClassVar[bool] = False  # whether its Θ is diagonal, passive and the same for all users

    if TYPE_CHECKING:
        bits: int | None = field(default=None, init=False)
        amplitude: Callable[[Real], ArrayLike] | None = field(default=None, init=False)
        noise_w: float = field(default=0.0, init=False)
        power_w: float = field(default=0.0, init=False)
    else:  # fields only of the kinds that have them
        bits, amplitude, noise_w, power_w = None, None, 0.0, 0.0

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Surface.kinds.setdefault(cls.kind, cls)

    def __post_init__(self) -> None:
        self._set(elements=_checks.count("elements", self.elements, least=0))
        if self.station is not None:
            self._set(station=_checks.count("station", self.station, least=0))
        if self.bits is not None:
            self._set(bits=_checks.count("bits", self.bits, most=MAX_BITS))

    def amplitudes(self, phases: ArrayLike) -> Real:
        """The amplitude at each phase. It is 1 for all kinds but :class:`SurfaceModel`, which ties the two."""
        return np.ones(np.shape(phases))

    @abstractmethod
    def _plain(self, phases: Real, incident_w: Real | None) -> Setting:
        """The setting that (M,) phases alone stand for."""

    @abstractmethod
    def _checked(self, name: str, setting: ArrayLike, incident_w: Real | None) -> Setting:
        """A read-only copy. Refuses a setting that the hardware cannot take."""

    @abstractmethod
    def _scattering(self, setting: Setting) -> Scattering: ...

    @abstractmethod
    def _parametrize(self, links: SurfaceHops) -> SurfaceParametrization:
        """Its part of the compiled climb."""

    @property
    def _setting_size(self) -> int:
        """About how many numbers a setting holds."""
        return self.elements

    def _narrower(self) -> "Surface | None":
        """A surface all of whose designs this one can take too, and to which it must therefore never lose."""
        return None

    def _from_narrower(self, setting: Setting) -> Setting:
        return setting

    def _resting(self) -> Setting:
        """The setting of a surface that nobody has a use for."""
        return self._plain(np.zeros(self.elements), None)

    def _spent_w(self, setting: Setting, incident_w: Real | None) -> float:
        return 0.0

    def _turned_down(self, setting: Setting, incident_w: Real | None) -> Setting:
        """The setting, weakened if need be to keep its budget."""
        return setting

    def _for_users(self, users: Sequence[int] | NDArray[np.intp]) -> Self:
        """The same surface in a realization that has only these users."""
        return self

    def _check_users(self, users: int) -> None:  # noqa: B027
        """Refuses a realization with a number of users that the surface was not described for."""

    def _for_subcarriers(self, subcarriers: NDArray[np.intp], share: float) -> Self:
        """The same surface on these subcarriers, which are that share of the band."""
        return self

    def _check_subcarriers(self, subcarriers: int) -> None:  # noqa: B027
        """Refuses a realization with a number of subcarriers that the surface was not described for."""

    def _set(self, **fields: Any) -> None:
        vars(self).update(fields)

    def _on_levels(self, name: str, angles: Real, error: float | Real | None = None) -> Real:
        """Angles that are off a B-bit surface's levels by no more than their ``error``, moved onto them."""
        if self.bits is None or not angles.size:
            return angles
        step = 2 * np.pi / 2**self.bits
        levels = step * np.rint(angles / step)
        if (off := np.abs(angles - levels)).max() <= ROUNDING:
            return angles
        if (off > (input_error(angles) if error is None else error)).any():
            raise ValueError(f"{name} lie off the levels of a B-bit surface: round them with realization.quantize")
        return levels


def finite_array(name: str, value: ArrayLike, dtype: type, shape: tuple[int, ...], axes: str) -> NDArray[Any]:
    array = _checks.frozen_array(name, value, dtype)
    _checks.shaped(name, array, shape, axes)
    _checks.energy(name, array)
    return array


def call_on_array(role: str, function: Callable[[Real], ArrayLike], points: Real, noun: str, dtype: type) -> Complex:
    """A user's function of each entry of ``points``, with errors that name the function."""
    name = function_name(role, function)
    try:
        result = function(points.copy())
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} failed on an array of {noun}s ({error}): "
            f"write it with NumPy's functions, or wrap it as numpy.vectorize(function, otypes=[{dtype.__name__}])"
        ) from error
    values = _checks.frozen_array(f"the result of {name}", result, dtype)
    if values.ndim and values.shape != points.shape:
        raise ValueError(f"{name} returned shape {values.shape}: return one per {noun}, {points.shape}")
    return np.broadcast_to(values, points.shape)


def function_name(role: str, function: object) -> str:
    return f"{role} {getattr(function, '__qualname__', f'{type(function).__name__}.__call__')}"
