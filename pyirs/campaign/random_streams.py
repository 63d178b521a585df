"""The random streams of a trial. Changing anything here changes every campaign's channels."""

from hashlib import shake_128
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray


class HashedSeed(ISpawnableSeedSequence):
    """Seeds a generator with the SHAKE-128 digest of a text.

    NumPy's own ``SeedSequence`` would do, but two of them cost a third as much as a whole fast trial.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.children = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[Any]:
        size = np.dtype(dtype).itemsize
        return np.frombuffer(shake_128(self.text.encode()).digest(n_words * size), f"<u{size}").astype(dtype)

    def spawn(self, n_children: int) -> list["HashedSeed"]:
        first, self.children = self.children, self.children + n_children
        return [HashedSeed(f"{self.text}/{child}") for child in range(first, self.children)]


def channel_stream(seed: int, trial: int) -> np.random.Generator:
    return _stream(f"{seed}/{trial}/channels")


def optimizer_stream(seed: int, trial: int) -> np.random.Generator:
    return _stream(f"{seed}/{trial}/optimizer")


def _stream(text: str) -> np.random.Generator:
    seed: Any = HashedSeed(text)
    return np.random.Generator(np.random.PCG64(seed))
