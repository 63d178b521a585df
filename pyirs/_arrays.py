"""Array types, and a base for objects that hold read-only arrays."""

from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Index: TypeAlias = NDArray[np.intp]
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"


class Immutable:
    """Refuses assignment. Its arrays stay read-only after a copy or a trip to another process."""

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable: build a new one instead of changing {name!r}")

    __delattr__ = __setattr__

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        self.__dict__.update(state)
