"""A surface of the user's own element: a response function, or a table of measured states."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Index, Real
from pyirs._ext.surfaces.curve import Curve
from pyirs.model.surfaces import alignment
from pyirs.model.surfaces.base import Setting, Surface, call_on_array, finite_array, function_name
from pyirs.model.surfaces.parametrization import SurfaceHops, SurfaceParametrization, stacked
from pyirs.model.surfaces.scattering import Scattering
from pyirs.model.tolerance import ROUNDING, input_error

SAMPLES = 2049  # of a response, evenly over its bounds
KNOTS = 512  # of the spline that the climb sees
MAX_STATES = 65536


@dataclass(frozen=True)
class ElementModel(Surface):
    """A diagonal Θ whose entries are what one element can do. Give ``response`` with ``bounds``, or ``states``.

    Its entry of a solution's ``configuration`` is the (M,) settings, or the (M,) indices of the states. Phases alone
    stand for the setting or state whose phase is nearest.

    Args:
        elements: The number of elements.
        response: Maps an array of settings, such as capacitances or voltages, to complex reflections of modulus at
            most 1, entry by entry.
        bounds: ``(low, high)``, the range of a setting.
        states: The complex reflections of a switched element, of modulus at most 1.
        frequencies_hz: For an element whose reflection changes across a :class:`Wideband`: the (F,) subcarriers. Then
            ``states`` is (F, L), and ``response`` is called as ``response(settings, frequency_hz)`` for each.
        station: The station that sets it under :class:`PerCell`. None for the one that lights it most.
    """

    _: KW_ONLY
    response: Callable[..., ArrayLike] | None = None
    bounds: tuple[float, float] | None = None
    states: Sequence[Any] | None = None
    frequencies_hz: Sequence[float] | None = None

    kind: ClassVar[str] = "element"
    _couples: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [name for name in ("response", "bounds", "states") if getattr(self, name) is not None]
        if self.frequencies_hz is not None:
            listed = _checks.vector("frequencies_hz", self.frequencies_hz).tolist()
            _checks.count("the number of frequencies_hz", len(listed))
            self._set(frequencies_hz=tuple(_checks.positive("frequencies_hz", each) for each in listed))
        if given == ["states"] and self.frequencies_hz is not None:
            states = _checks.frozen_array("states", self.states, complex)
            _checks.shaped("states", states, (len(self.frequencies_hz), *states.shape[-1:]), "(F of frequencies_hz, L)")
            _checks.count("the number of states", states.shape[1], most=MAX_STATES)
            self._set(states=tuple(map(tuple, _passive("states holds", states).tolist())))
        elif given == ["states"]:
            states = _checks.vector("states", self.states, complex)
            _checks.count("the number of states", len(states), most=MAX_STATES)
            self._set(states=tuple(_passive("states holds", states).tolist()))
        elif given == ["response", "bounds"]:
            _checks.function("response", self.response)
            bounds = _checks.vector("bounds", self.bounds).tolist()
            if len(bounds) != 2 or not -1e300 < bounds[0] < bounds[1] < 1e300:
                raise ValueError(f"bounds={self.bounds!r} are not a range: give finite (low, high) with low < high")
            self._set(bounds=tuple(bounds))
            self._samples()
        else:
            raise ValueError(
                f"ElementModel got {' and '.join(given) or 'no element'}: give response and bounds, or states"
            )

    @property
    def _table(self) -> Complex:
        """(F or 1, L) states."""
        return np.atleast_2d(np.array(self.states, complex))

    def _reflections(self, setting: Setting, middle: bool = False) -> Complex:
        """(F or 1, settings), or only the row in the middle of the band."""
        count = len(self.frequencies_hz or [0])
        rows = slice(count // 2, count // 2 + 1) if middle else slice(None)
        if self.response is None:
            return self._table[rows, setting]
        responses = [self.response]
        if self.frequencies_hz is not None:
            responses = [_AtFrequency(self.response, each) for each in self.frequencies_hz[rows]]
        values = np.array([call_on_array("response", each, setting, "setting", complex) for each in responses])
        return _passive(f"{function_name('response', self.response)} returned", values)

    def _samples(self) -> tuple[Setting, Complex]:
        """Settings that cover all that the element can do, with their reflections in the middle of the band."""
        settings = np.linspace(*self.bounds, SAMPLES) if self.bounds else np.arange(self._table.shape[1])
        return settings, self._reflections(settings, middle=True)[0]

    def _for_subcarriers(self, subcarriers: Index, share: float) -> Self:
        if self.frequencies_hz is None:
            return self
        frequencies, states = (
            [self.frequencies_hz[each] for each in subcarriers],
            self.states and self._table[subcarriers],
        )
        if len(frequencies) > 1:
            return replace(self, **dict[str, Any](states=states, frequencies_hz=frequencies))
        response = self.response and _AtFrequency(self.response, frequencies[0])
        return replace(self, **dict[str, Any](states=states, response=response, frequencies_hz=None))

    def _check_subcarriers(self, subcarriers: int) -> None:
        if self.frequencies_hz is not None and len(self.frequencies_hz) != subcarriers:
            raise ValueError(
                f"frequencies_hz has {len(self.frequencies_hz)} entries: give one for each of the {subcarriers} "
                "subcarriers"
            )

    def _plain(self, phases: Real, incident_w: Real | None) -> Setting:
        settings, reflections = self._samples()
        angles, strengths = np.round(np.angle(reflections), 12) % (2 * np.pi), np.abs(reflections)
        order = np.lexsort((-strengths, angles))
        order = order[(strengths[order] > 0) | (not strengths.any())]  # a reflection of 0 has no phase
        angles, first = np.unique(angles[order], return_index=True)  # of equal phases, the strongest
        middles = (np.r_[angles[-1] - 2 * np.pi, angles] + np.r_[angles, angles[0] + 2 * np.pi]) / 2
        return settings[order[first][(np.searchsorted(middles, phases) - 1) % len(angles)]]

    def _checked(self, name: str, setting: ArrayLike, incident_w: Real | None) -> Setting:
        settings = finite_array(name, setting, float, (self.elements,), "(M,)")
        if self.bounds is None:
            return _checks.indices(name, settings, self._table.shape[1])
        low, high = self.bounds
        if (outside := np.abs(settings - np.clip(settings, low, high)) > self._slack(settings)).any():
            raise ValueError(f"{name} holds {settings[outside][0]}: give settings within bounds={self.bounds}")
        return _checks.frozen_array(name, np.clip(settings, low, high), float)

    def _slack(self, settings: Real) -> float:
        low, high = self.bounds or (0, 0)
        return max(ROUNDING * (high - low), min(input_error(settings), 1e-3 * (high - low)))

    def _alignment(self) -> alignment.Alignment:
        return alignment.by_states(self._samples()[1])

    def _scattering(self, setting: Setting) -> Scattering:
        reflections = self._reflections(setting)
        return Scattering.of_diagonals(reflections)._replace(by_subcarrier=len(reflections) > 1)

    def _parametrize(self, links: SurfaceHops) -> SurfaceParametrization:
        return self._parametrize_states(links) if self.response is None else self._parametrize_response(links)

    def _parametrize_states(self, links: SurfaceHops) -> SurfaceParametrization:
        """The states in the order of their phases are the levels, joined by arcs for the continuous climb."""
        states = self._table
        order, count = np.argsort(np.angle(states[len(states) // 2]), kind="stable"), states.shape[1]
        places, knots = np.arange(count * -(-KNOTS // count)) / -(-KNOTS // count), []
        middle = np.angle(states[len(states) // 2, np.r_[order, order[0]]]) + 2 * np.pi * (
            np.arange(count + 1) == count
        )
        for ring in states[:, np.r_[order, order[0]]]:
            angles = middle + np.angle(ring * np.exp(-1j * middle))
            radii, angles = (np.interp(places, np.arange(count + 1), each) for each in (np.abs(ring), angles))
            knots.append(radii * np.exp(1j * angles))
        kernel, step = _curve(links, count, np.array(knots)), 2 * np.pi / count
        return SurfaceParametrization(
            kernel,
            lambda x: order[np.floor(x[: self.elements] / step + 0.5).astype(np.intp) % count],
            lambda indices: stacked(kernel, np.argsort(order)[indices] * step),
        )

    def _parametrize_response(self, links: SurfaceHops) -> SurfaceParametrization:
        """One turn of the variable runs along the response and back, or once round if its ends meet.

        It runs at the pace of the reflection, not of the setting, since a resonance crowds most phases into few
        settings.
        """
        settings, reflections = self._samples()
        lengths = np.r_[0, np.cumsum(np.abs(np.diff(reflections)) + 1e-9)]
        closed, lengths = abs(reflections[0] - reflections[-1]) < 1e-6, lengths / lengths[-1]

        def at(x: Real) -> Setting:
            return np.interp(x / (2 * np.pi) % 1 if closed else (1 - np.cos(x)) / 2, lengths, settings)

        def variables(setting: Setting) -> Real:
            share = np.interp(setting, settings, lengths)
            return stacked(kernel, 2 * np.pi * share if closed else np.arccos(1 - 2 * share))

        kernel = _curve(links, 0, self._reflections(at(np.linspace(0, 2 * np.pi, KNOTS, endpoint=False))))
        return SurfaceParametrization(kernel, lambda x: at(x[: self.elements]), variables, exact=False)


@dataclass(frozen=True)
class _AtFrequency:
    response: Callable[..., ArrayLike]
    frequency_hz: float

    def __call__(self, settings: Real) -> ArrayLike:
        return self.response(settings, self.frequency_hz)


def _curve(links: SurfaceHops, levels: int, knots: Complex) -> Curve:
    """The kernel for one row of knots, or one for each subcarrier."""
    rows = len(links.scales)
    return Curve(
        links, levels, knots, sides=None if len(knots) == 1 else (np.arange(rows) * len(knots) // rows).tolist()
    )


def _passive(subject: str, reflections: Complex) -> Complex:
    if (sizes := np.abs(reflections)).max(initial=0) <= 1 + ROUNDING:
        return reflections
    if not (passive := sizes <= 1 + input_error(reflections[np.isfinite(sizes)])).all():
        raise ValueError(f"{subject} {reflections[~passive][0]}: a passive element needs a finite modulus of at most 1")
    return reflections / np.maximum(sizes, 1)
