"""Brings arrays into the library, the precision and the device of the caller's own."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from pyirs.learning.extra import load

Array: TypeAlias = Any  # of NumPy, PyTorch, JAX or another library with the array API


class Arrays:
    """``xp`` is the library's array-API namespace, and ``lead`` the shape of the batch: () or (T,)."""

    def __init__(self, given: Iterable[Any], lead: tuple[int, ...]) -> None:
        self.compat, self.lead = load("array_api_compat"), lead
        arrays = [each for each in given if self.compat.is_array_api_obj(each)]
        arrays = [each for each in arrays if not self.compat.is_numpy_array(each)] or [np.empty(0)]
        self.xp = xp = self.compat.array_namespace(*arrays)
        self.device = self.compat.device(arrays[0])
        double = any(each.dtype in (xp.float64, xp.complex128) for each in arrays)
        self.real, self.complex = (xp.float64, xp.complex128) if double else (xp.float32, xp.complex64)

    def of(self, value: Any, dtype: Any = None) -> Array:
        if self.compat.is_array_api_obj(value) and not self.compat.is_numpy_array(value):
            return value if dtype is None else self.xp.astype(value, dtype, copy=False)
        return self.xp.asarray(np.array(value), dtype=dtype, device=self.device)

    def checked(self, name: str, value: Any, dtype: Any, shape: tuple[int, ...], axes: str) -> Array:
        """With the batch's axis. An array that lacks it serves all draws."""
        array = self.of(value)
        if dtype != self.complex and self.xp.isdtype(array.dtype, "complex floating"):
            raise TypeError(f"{name} holds complex numbers: give real ones")
        if tuple(array.shape) not in (shape, self.lead + shape):
            either = f"(T, {axes}) = {self.lead + shape}, or for all draws " * bool(self.lead)
            raise ValueError(f"{name} has shape {tuple(array.shape)}: give {either}({axes}) = {shape}")
        return self.xp.broadcast_to(self.of(array, dtype), self.lead + shape)

    def refuse(self, wrong: Array, message: str) -> None:
        """JAX's arrays may have no values yet, and pass."""
        if not self.compat.is_lazy_array(wrong) and bool(self.xp.any(wrong)):
            raise ValueError(message)
