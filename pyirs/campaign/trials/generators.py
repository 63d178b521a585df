"""The random generators of a trial. Changing anything here changes every campaign's channels."""

from collections.abc import Callable
from hashlib import shake_128
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

_AHEAD = 32
_WORDS = np.dtype("<u8")


class HashedSeed(ISpawnableSeedSequence):
    """Seeds a generator with the SHAKE-128 digest of a text.

    NumPy's own ``SeedSequence`` would do, but two of them cost a third as much as a whole fast trial.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.children = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[Any]:
        if dtype is np.uint64 and _WORDS.isnative:  # what PCG64 asks for
            return np.frombuffer(shake_128(self.text.encode()).digest(8 * n_words), _WORDS)
        size = np.dtype(dtype).itemsize
        return np.frombuffer(shake_128(self.text.encode()).digest(n_words * size), f"<u{size}").astype(dtype)

    def spawn(self, n_children: int) -> list["HashedSeed"]:
        first, self.children = self.children, self.children + n_children
        return [HashedSeed(f"{self.text}/{child}") for child in range(first, self.children)]


def channel_rng(seed: int, trial: int) -> np.random.Generator:
    return _generator(f"{seed}/{trial}/channels")


def optimizer_rng(seed: int, trial: int) -> np.random.Generator:
    return _generator(f"{seed}/{trial}/optimizer")


class Generators:
    """Makes the generators of trials that come in turn a few dozen at once, which takes half the time."""

    def __init__(self, make: Callable[[int, int], np.random.Generator], seed: int) -> None:
        self._make, self._seed = make, seed
        self._ready: dict[int, np.random.Generator] = {}
        self._next = -1

    def take(self, trial: int) -> np.random.Generator:
        if (rng := self._ready.pop(trial, None)) is None:
            self._next = trial + (_AHEAD if trial == self._next else 1)
            self._ready = {later: self._make(self._seed, later) for later in range(trial + 1, self._next)}
            rng = self._make(self._seed, trial)
        return rng


def _generator(text: str) -> np.random.Generator:
    seed: Any = HashedSeed(text)
    return np.random.Generator(np.random.PCG64(seed))
