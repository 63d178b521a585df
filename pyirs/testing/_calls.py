"""Calls an optimizer, and watches what it does besides returning a design."""

import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from pyirs._arrays import Seed
from pyirs.model.layout import LINK_AXES, Layout
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import Optimizer, checked_solve
from pyirs.testing._design import check_solution, require

SEED = 7


@contextmanager
def blaming(optimizer: Optimizer, case: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        reason = str(error) if isinstance(error, AssertionError) else f"it raised {type(error).__name__}: {error}"
        raise AssertionError(f"{optimizer!r} fails on [{case}]: {reason}") from error


def watched_solve(optimizer: Optimizer, realization: Realization) -> Solution:
    """With a generator as ``rng``, as in a campaign."""
    return _watched_solve(optimizer, realization, np.random.default_rng(SEED))


def _watched_solve(optimizer: Optimizer, realization: Realization, rng: Seed) -> Solution:
    inputs, global_state = _contents(realization), _global_random_state()
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="warn", under="ignore"):
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # the garbage collector raises these, for anyone's objects
        solution = checked_solve(optimizer, realization, rng)
    for warning in caught:
        raise AssertionError(f"{warning.category.__name__} at {warning.filename}:{warning.lineno}: {warning.message}")
    for name, value in _contents(realization).items():
        require(value == inputs[name], f"it changed its input, realization.{name}: work on a copy")
    require(_global_random_state() == global_state, "it used the global random state: use np.random.default_rng(rng)")
    return solution


def check_repeatable(optimizer: Optimizer, cases: dict[str, Realization], solutions: dict[str, Solution]) -> None:
    for name in reversed(solutions):  # in another sequence, which shows up state kept between calls
        with blaming(optimizer, name):
            _check_same(solutions[name], watched_solve(optimizer, cases[name]))
    for first in list(solutions)[:1]:
        # An optimizer that takes only a generator fails loudly on these two, which misleads nobody.
        with blaming(optimizer, f"{first}, with rng={SEED}"), suppress(AttributeError, TypeError):
            _check_same(*(_watched_solve(optimizer, cases[first], SEED) for _ in range(2)))
        with blaming(optimizer, f"{first}, with rng=None"), suppress(AttributeError, TypeError):
            check_solution(cases[first], _watched_solve(optimizer, cases[first], None))


def _contents(realization: Realization) -> dict[str, object]:
    names = *LINK_AXES, *Layout(realization).options, "power_w", "surfaces", "stations"
    values = {name: getattr(realization, name) for name in names}
    return {name: (v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for name, v in values.items()}


def _global_random_state() -> tuple[object, ...]:
    state: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    words = [np.asarray(value).tobytes() for value in state["state"].values()]
    return words, state["has_gauss"], random.getstate()


def _check_same(first: Solution, second: Solution) -> None:
    for name in (*first.design_fields, "status"):
        require(
            _equal(getattr(first, name), getattr(second, name)),
            f"it is not repeatable: the same seed gave other {name}. Draw from rng alone, and keep no state",
        )


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_equal, first, second))
    return np.array_equal(first, second)
