"""A user's function of a design, with derivatives that are numerical, automatic, or its own and checked."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from pyirs._mistakes import warn_once

LEAST_STEP = 1e-5  # of a central difference, relative to its input
GRADIENT_TOLERANCE = 1e-3  # of all derivatives together, each times its input
FIELDS = ("rates", "sinr", "power_w", "received_w", "channels", "beamformers", "coefficients")

Derivatives = dict[str, Any]


class Design:
    """What a user's function is given. Each field is computed when it is first read, which tells what it depends on."""

    def __init__(self, source: Callable[[str], Any]) -> None:
        self._source = source

    def __getattr__(self, name: str) -> Any:
        if name not in FIELDS:
            raise AttributeError(f"a design has no {name!r}: read {', '.join(FIELDS)}")
        value = self._source(name)
        if isinstance(value, np.ndarray):
            (value := value.view()).setflags(write=False)
        vars(self)[name] = value
        return value

    @property
    def _read(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name in FIELDS}


class UserFunction:
    """One real function of a design. A derivative by a complex entry is ``∂/∂Re + j ∂/∂Im``.

    Args:
        call: The function, with its result checked.
        gradient: None, or gives the derivatives by field. Unless ``trusted``, it is compared with the function ever
            more rarely, and dropped with a warning if they disagree.
        owner: The objective, which each warning is given for once.
        moving: For fields with entries that cannot change, the flat indices of the others.

    Attributes:
        precision: The function's rounding error, as a share of what its inputs contribute.
    """

    def __init__(
        self,
        call: Callable[[Design], float],
        gradient: Callable[[Design], Derivatives] | None,
        owner: object,
        moving: Mapping[str, Iterable[int]] | None = None,
        trusted: bool = False,
    ) -> None:
        self.call, self.gradient, self.owner, self.moving, self.trusted = call, gradient, owner, moving or {}, trusted
        self.precision, self.step, self.gradient_calls = 0.0, LEAST_STEP, 0

    def measure_precision(self, design: Design) -> None:
        """A smooth function's fourth differences along a short line are its rounding error alone."""
        generator = np.random.default_rng(0)
        with np.errstate(all="ignore"):
            here = self.call(design)
            directions = {name: generator.uniform(-1, 1, np.shape(value)) for name, value in design._read.items()}

            def at(size: float, step: float) -> float:
                fields = {name: getattr(design, name) * (size + each * step) for name, each in directions.items()}
                return self.call(Design(lambda name: fields[name] if name in fields else getattr(design, name)))

            values = np.array([at(0.87, 0.1 + 3.1e-4 * step) for step in range(12)])
            precision = float(np.abs(np.diff(values, 4)).mean() / 2 / np.ptp([values[0], at(0.5, 0), here]))
        if precision > 1e-4:
            warn_once(
                f"{type(self.owner).__name__}'s function is coarse or random: it keeps fewer than four digits, and the "
                "design can be no closer to its optimum than that. Compute it in double precision, from its arguments "
                "alone",
                self.owner,
            )
        self.precision = min(precision, 1e-3) if precision > 1e-11 else 0.0  # also for NaN, from a wall or a constant
        self.step = max(LEAST_STEP, self.precision ** (1 / 3))

    def derivatives(self, design: Design) -> Derivatives:
        """By each field that ``call`` has read of this design."""
        if self.gradient is not None:
            given, self.gradient_calls = self.gradient(design), self.gradient_calls + 1
            due = not self.trusted and math.isqrt(self.gradient_calls) ** 2 == self.gradient_calls
            if not (name := due and self._wrong(design, given)):
                return given
            warn_once(
                f"{type(self.owner).__name__}'s gradient disagrees with its function in the derivative by {name}, so "
                "numerical differences are used in its place: correct it, or leave it out",
                self.owner,
            )
            self.gradient = None
        found = {name: np.zeros(np.shape(value), np.result_type(value)) for name, value in design._read.items()}
        for name, entry, unit, (back, below), (forth, above) in self._neighbours(design):
            if math.isfinite(above - below):  # or else it is at the edge of what the function rules out
                found[name].flat[entry] += unit * (above - below) / (back + forth)
        return found

    def _wrong(self, design: Design, given: Derivatives) -> str | None:
        """The field whose derivative is wrong. At a corner, any slope between those of the two sides is right."""
        value, scale, misses = self.call(design), 0.0, dict.fromkeys(FIELDS, 0.0)
        for name, entry, unit, (back, below), (forth, above) in self._neighbours(design):
            if back and math.isfinite(above - below):
                least, most = sorted([(value - below) / back, (above - value) / forth])
                slope = (np.ravel(given[name])[entry] / unit).real if name in given else 0.0
                size = (back + forth) / (2 * self.step)
                scale += min(abs(least), abs(most)) * size
                misses[name] = max(misses[name], (max(least - slope, slope - most) - (most - least)) * size)
        allowed = max(GRADIENT_TOLERANCE, 30 * self.precision / self.step) * scale
        rounding = 10 * max(self.precision, 1e-15) * abs(value) / self.step
        return max(misses, key=misses.__getitem__) if scale and max(misses.values()) > allowed + rounding else None

    def _neighbours(self, design: Design) -> Iterator[tuple[Any, ...]]:
        """Each entry in turn moves both ways. A real one never reaches 0, where the function need not be defined."""
        share = 0.3 if self.precision else 1e-4  # of the largest, below which an entry takes no smaller step
        for name, value in design._read.items():
            moved, array = Design(design._source), np.array(value)
            flat, sizes = array.reshape(-1), np.abs(array)
            vars(moved).update(design._read, **{name: array.view()})
            getattr(moved, name).setflags(write=False)
            largest = sizes.sum(-1, keepdims=True) if name == "received_w" else sizes.max(initial=0)
            is_complex = array.dtype.kind == "c"
            steps = (
                (self.step * np.maximum(sizes, (share**0.5 if is_complex else share) * largest) + 1e-280)
                .ravel()
                .tolist()
            )
            for entry in self.moving.get(name, range(array.size)):
                here, step = flat[entry].item(), steps[entry]
                back = step if is_complex else min(step, here / 2)
                for unit in (1, 1j) if is_complex else (1,):
                    ends = []
                    for width, end in (back, here - unit * back), (step, here + unit * step):
                        flat[entry] = end
                        if not array.ndim:
                            vars(moved)[name] = end
                        ends.append((width, self.call(moved)))
                    yield name, entry, unit, *ends
                flat[entry] = here


def real_number(result: Any, source: str, where: Callable[[], str]) -> float:
    """A function's result, which may be ``-inf``."""
    if not isinstance(result, float):
        if np.size(result) != 1 or np.asarray(result).dtype.kind not in "iuf":
            raise TypeError(f"{source} returned {result!r}: return one real number")
        result = np.asarray(result).item()
    if not result < math.inf:
        raise ValueError(
            f"{source} returned {'NaN' if math.isnan(result) else 'inf'} for {where()}: return a finite number"
        )
    return float(result)
