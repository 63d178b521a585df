"""Small-scale fading, with a mean power of 1 between any two elements."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.scene import settings
from pyirs.scene.geometry import WAVEFRONTS, LinkGeometry, line_of_sight
from pyirs.scene.settings import Settings
from pyirs.scene.sites import offsets

MAX_CORRELATED_ELEMENTS = 4096


class Fading(Settings, ABC):
    """A link's small-scale fading. Subclass it for a new one."""

    @abstractmethod
    def sample(self, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
        """One draw of the (R, T) = ``geometry.shape`` complex gains, before the loss. Keep their mean power at 1."""


def _wavefront(name: str, value: str) -> str:
    _checks.one_of(name, value, WAVEFRONTS)
    return value


class FanFading(Fading):
    """A built-in model, which draws all links from one transmitter at once, and the same numbers as one by one."""

    _rules: ClassVar = {"wavefront": _wavefront, "correlated": _checks.flag}

    def sample(self, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
        """One draw of the (R, T) = ``geometry.shape`` complex gains, before the loss."""
        return self._sample_fan([geometry], rng)

    @abstractmethod
    def _sample_fan(self, fan: Sequence[LinkGeometry], rng: np.random.Generator) -> Complex: ...


_BUILT_IN_SAMPLE = FanFading.sample


@dataclass(repr=False, kw_only=True)
class Rayleigh(FanFading):
    """Scattering alone: each gain is ``CN(0, 1)``.

    Args:
        correlated: Correlate two elements of an array by ``sinc(2 d / λ)`` for their distance d, as isotropic
            scattering does. Otherwise all gains are independent.
    """

    correlated: bool = False

    def _sample_fan(self, fan: Sequence[LinkGeometry], rng: np.random.Generator) -> Complex:
        return _scattering(fan, 1.0, self.correlated, rng)


@dataclass(repr=False, kw_only=True)
class LineOfSight(FanFading):
    """No scattering: each gain is ``exp(-2πj d / λ)``, for the distance d from element to element.

    Args:
        wavefront: ``"plane"``, or ``"spherical"`` for the exact distances that the near field needs.
    """

    wavefront: str = "plane"

    def _sample_fan(self, fan: Sequence[LinkGeometry], rng: np.random.Generator) -> Complex:
        return line_of_sight(fan, self.wavefront).copy()


@dataclass(repr=False)
class Rician(FanFading):
    """``sqrt(κ / (1 + κ)) LineOfSight + sqrt(1 / (1 + κ)) Rayleigh``.

    Args:
        k_factor: κ, the power of the line of sight over that of the scattering. Linear, not dB.
        wavefront: As for :class:`LineOfSight`.
        correlated: As for :class:`Rayleigh`.
    """

    k_factor: float = 10.0
    _: KW_ONLY
    wavefront: str = "plane"
    correlated: bool = False

    _rules: ClassVar = {"k_factor": settings.between(0, math.inf)}

    def _sample_fan(self, fan: Sequence[LinkGeometry], rng: np.random.Generator) -> Complex:
        scattered = 1 / (1 + self.k_factor)
        gains = _scattering(fan, scattered, self.correlated, rng)
        gains += line_of_sight(fan, self.wavefront, math.sqrt(self.k_factor * scattered))
        return gains


def sample_fan(fadings: Sequence[Fading], fan: Sequence[LinkGeometry], rng: np.random.Generator) -> Complex:
    """The gains of each link of a fan under its own fading, stacked in a new array."""
    first = fadings[0]
    if len(set(map(id, fadings))) == 1 and not settings.overrides(first, "sample", _BUILT_IN_SAMPLE):
        return first._sample_fan(fan, rng)  # type: ignore[attr-defined]
    return np.concatenate([_checked_sample(fading, link, rng) for fading, link in zip(fadings, fan, strict=True)])


def _checked_sample(fading: Fading, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
    result = fading.sample(geometry, rng)
    name = f"the result of {type(fading).__name__}.sample"
    gains = _checks.frozen_array(name, result, complex)
    _checks.shaped(name, gains, geometry.shape, "geometry.shape")
    _checks.energy(name, gains)
    return gains


def _scattering(fan: Sequence[LinkGeometry], power: float, correlated: bool, rng: np.random.Generator) -> Complex:
    source, sink = fan[0]._source, fan[0]._sink
    gains = rng.normal(0.0, math.sqrt(power / 2), (len(fan) * sink.size, 2 * source.size)).view(complex)
    if correlated and sink.size > 1:
        parts = _correlation_root(sink.elements) @ gains.view(float).reshape(len(fan), sink.size, -1)
        gains = parts.reshape(len(gains), -1).view(complex)
    if correlated and source.size > 1:
        root = _correlation_root(source.elements)
        gains = gains.real @ root + 1j * (gains.imag @ root)
    return gains


@lru_cache(maxsize=8)
def _correlation_root(elements: bytes) -> Real:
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
