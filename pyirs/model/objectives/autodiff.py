"""Automatic derivatives of a user's function of a design, by JAX in double precision."""

from collections.abc import Callable
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from pyirs.model.objectives.user_function import Derivatives, Design


def load() -> Any:
    try:
        import jax
    except ImportError:
        raise ImportError('gradient="jax" needs JAX: install it with pip install jax, or leave gradient out') from None
    return jax


def value(function: Callable[[Any], Any], design: Design) -> Any:
    with load().enable_x64(True):
        return np.asarray(function(design))


def derivatives(function: Callable[[Any], Any], entry: int, design: Design) -> Derivatives:
    """Those of one entry of its result, by each field that it has read of this design."""
    jax, fields = load(), design._read
    with jax.enable_x64(True):
        try:
            found = _gradient(function, entry, True)(fields)
        except jax.errors.TracerArrayConversionError as error:
            raise TypeError('with gradient="jax", write the functions with jax.numpy in place of numpy') from error
        except (jax.errors.ConcretizationTypeError, jax.errors.TracerBoolConversionError):  # it branches on values
            found = _gradient(function, entry, False)(fields)
    found = {name: np.asarray(each).conj() for name, each in found.items()}
    if not all(np.isfinite(each).all() for each in found.values()):
        raise ValueError('gradient="jax" gave NaN or inf, as for a root or a norm of 0: add a small number under it')
    return found


@lru_cache(maxsize=64)
def _gradient(function: Callable[[Any], Any], entry: int, compiled: bool) -> Any:
    jax = load()
    gradient = jax.grad(lambda fields: jax.numpy.ravel(function(SimpleNamespace(**fields)))[entry])
    return jax.jit(gradient) if compiled else gradient
