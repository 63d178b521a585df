"""Small-scale fading, with a mean power of 1 between any two elements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, ClassVar, TypeAlias

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.scene import settings
from pyirs.scene.parts.nodes import offsets
from pyirs.scene.propagation.elementwise import Numbers, where
from pyirs.scene.propagation.geometry import WAVEFRONTS, LinkGeometry, line_of_sight
from pyirs.scene.propagation.geometry_table import Geometry
from pyirs.scene.settings import Settings

MAX_CORRELATED_ELEMENTS = 4096

Mixture: TypeAlias = tuple[Numbers, bool, str]  # the scattered share of the power, correlated, wavefront


class Fading(Settings, ABC):
    """A link's small-scale fading. Subclass it for a new one."""

    _elsewhere: ClassVar = {"loss": "set it on the Link"}

    @abstractmethod
    def sample(self, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
        """One draw of the (R, T) = ``geometry.shape`` complex gains, before the loss. Keep their mean power at 1."""


def _wavefront(name: str, value: str) -> str:
    _checks.one_of(name, value, WAVEFRONTS)
    return value


class BuiltInFading(Fading):
    """A mixture of scattering and line of sight."""

    _rules: ClassVar = {"wavefront": _wavefront, "correlated": _checks.flag}

    def sample(self, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
        """One draw of the (R, T) = ``geometry.shape`` complex gains, before the loss."""
        return _mix(self._mixture(geometry), [geometry], rng)

    @abstractmethod
    def _mixture(self, geometry: Geometry) -> Mixture: ...


_BUILT_IN_SAMPLE = BuiltInFading.sample


@dataclass(repr=False, kw_only=True)
class Rayleigh(BuiltInFading):
    """Scattering alone: each gain is ``CN(0, 1)``.

    Args:
        correlated: Correlate two elements of an array by ``sinc(2 d / λ)`` for their distance d, as isotropic
            scattering does. Otherwise all gains are independent.
    """

    correlated: bool = False

    def _mixture(self, geometry: Geometry) -> Mixture:
        return 1.0, self.correlated, "plane"


@dataclass(repr=False, kw_only=True)
class LineOfSight(BuiltInFading):
    """No scattering: each gain is ``exp(-2πj d / λ)``, for the distance d from element to element.

    Args:
        wavefront: ``"plane"``, or ``"spherical"`` for the exact distances that the near field needs.
    """

    wavefront: str = "plane"

    def _mixture(self, geometry: Geometry) -> Mixture:
        return 0.0, False, self.wavefront


@dataclass(repr=False)
class Rician(BuiltInFading):
    """``sqrt(κ / (1 + κ)) LineOfSight + sqrt(1 / (1 + κ)) Rayleigh``.

    Args:
        k_factor: κ, the power of the line of sight over that of the scattering. Linear, not dB: 0 to ``math.inf``.
        wavefront: As for :class:`LineOfSight`.
        correlated: As for :class:`Rayleigh`.
    """

    k_factor: float = 10.0
    _: KW_ONLY
    wavefront: str = "plane"
    correlated: bool = False

    _rules: ClassVar = {"k_factor": settings.zero_to_infinity}

    def _mixture(self, geometry: Geometry) -> Mixture:
        return 1 / (1 + self.k_factor), self.correlated, self.wavefront


@dataclass(repr=False)
class RicianIfLineOfSight(Rician):
    """:class:`Rician` on a link whose loss drew a line of sight, and :class:`Rayleigh` on the others.

    The losses of TR 38.901 draw that state, and an indoor user never has it. A loss of your own can set
    ``geometry.has_line_of_sight``. The arguments are those of :class:`Rician`.
    """

    def _mixture(self, geometry: Geometry) -> Mixture:
        if geometry.has_line_of_sight is None:
            raise ValueError(
                "RicianIfLineOfSight is on a link whose loss draws no line of sight: "
                "use a loss of TR 38.901, such as UrbanMacro(), or Rician or Rayleigh fading"
            )
        return where(geometry.has_line_of_sight, 1 / (1 + self.k_factor), 1.0), self.correlated, self.wavefront


def has_own_sample(fading: Fading) -> bool:
    return settings.overrides(fading, "sample", _BUILT_IN_SAMPLE)


def begin_fading(fading: Fading, geometry: LinkGeometry, rng: np.random.Generator) -> Mixture | Complex:
    """An override's checked gains, or a built-in's settings, so that ``finish_fading`` can draw many links at once."""
    if has_own_sample(fading):
        return own_sample(fading, geometry, rng)
    return fading._mixture(geometry)  # type: ignore[attr-defined]


def own_sample(fading: Fading, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
    name = f"the result of {type(fading).__name__}.sample"
    gains = _checks.frozen_array(name, fading.sample(geometry, rng), complex)
    _checks.shaped(name, gains, geometry.shape, "geometry.shape")
    _checks.energy(name, gains)
    return gains


def runs(begun: Sequence[Any], group: Sequence[LinkGeometry]) -> list[tuple[Any, Sequence[LinkGeometry]]]:
    """A group's links in the runs that are drawn at once: all together if their mixtures agree, else one by one."""
    first = begun[0]
    for each in begun:
        if not isinstance(each, tuple) or each != first:
            return [(own, [link]) for own, link in zip(begun, group, strict=True)]
    return [(first, group)]


def finish_fading(
    begun: Sequence[Mixture | Complex], group: Sequence[LinkGeometry], rng: np.random.Generator
) -> Complex:
    """The gains of a group of links, stacked in a new array."""
    parts = runs(begun, group)
    if len(parts) == 1 and isinstance(begun[0], tuple):
        return _mix(begun[0], group, rng)
    return np.concatenate([_mix(own, links, rng) if isinstance(own, tuple) else own for own, links in parts])


def _mix(mixture: Mixture, group: Sequence[LinkGeometry], rng: np.random.Generator) -> Complex:
    scattered, correlated, wavefront = mixture
    if not scattered:
        return line_of_sight(group, wavefront).copy()
    gains = _scattering(group, scattered, correlated, rng)
    if scattered < 1:
        gains += line_of_sight(group, wavefront, math.sqrt(1 - scattered))
    return gains


def _scattering(group: Sequence[LinkGeometry], power: float, correlated: bool, rng: np.random.Generator) -> Complex:
    source, sink = group[0]._source, group[0]._sink
    gains = rng.normal(0.0, math.sqrt(power / 2), (len(group) * sink.size, 2 * source.size)).view(complex)
    if correlated and sink.size > 1:
        parts = correlation_root(sink.elements) @ gains.view(float).reshape(len(group), sink.size, -1)
        gains = parts.reshape(len(gains), -1).view(complex)
    if correlated and source.size > 1:
        root = correlation_root(source.elements)
        gains = gains.real @ root + 1j * (gains.imag @ root)
    return gains


@lru_cache(maxsize=8)
def correlation_root(elements: bytes) -> Real:
    """The symmetric square root of ``sinc(2 d / λ)``. Dense arrays make it singular, which rules out Cholesky."""
    points = offsets(elements)
    if len(points) > MAX_CORRELATED_ELEMENTS:
        raise ValueError(
            f"correlated=True cannot factor an array of {len(points)} elements: "
            f"use at most {MAX_CORRELATED_ELEMENTS}, or correlated=False"
        )
    distances = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in points.T))
    values, vectors = np.linalg.eigh(np.sinc(2 * distances))
    # The roots of eigenvalues that are only rounding would make a draw differ by 1e-8 from one machine to the next.
    kept = values > 1e-10 * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])) @ vectors[:, kept].T
