"""The settings that the surfaces step through while the pilots are sent, and least squares over them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.surfaces.base import Surface
from pyirs.optimizers.base import UnsupportedProblemError

MAX_INEXACT_GROUPS = 4096  # their matrix takes 256 MiB
WORST_CONDITION = 1e10


class Patterns:
    """L settings of L − 1 groups: in setting l, group j has the phase ``2π l j / L``. Column 0 is the direct link.

    ``runs`` are the surfaces along the groups, each with its number of them. Ideal surfaces make the DFT matrix, which
    an FFT inverts. Others come as close as they can, and their matrix is inverted once and kept.
    """

    def __init__(self, runs: Sequence[tuple[Surface, int]]) -> None:
        self.length = 1 + sum(groups for _, groups in runs)
        self.inverse: Complex | None = None
        self.noise_gains: Real = np.full(self.length, 1 / self.length)  # each estimate's variance, for noise of power 1
        if any(surface.bits or surface.amplitude for surface, _ in runs):
            if self.length - 1 > MAX_INEXACT_GROUPS:
                raise UnsupportedProblemError(
                    f"Pilots covers {MAX_INEXACT_GROUPS} groups of surfaces with bits or an amplitude, "
                    f"not {self.length - 1}: give a larger group"
                )
            responses = tuple((_responses(surface, self.length).tobytes(), groups) for surface, groups in runs)
            self.inverse, self.noise_gains = _inverted(responses)

    def least_squares(self, heard: Complex) -> Complex:
        """The (…, L, N) channels that best explain what N antennas heard under each setting."""
        return np.fft.fft(heard, axis=-2, norm="forward") if self.inverse is None else self.inverse @ heard


def _responses(surface: Surface, length: int) -> Complex:
    """(L,) what an element reflects when the phase ``2π n / L`` is asked of it."""
    phases = np.arange(length) * (2 * np.pi / length)
    if surface.bits == 1:
        # The nearest level would give the groups j and L − j one pattern. The sign of Hartley's kernel does not.
        phases = np.pi * (np.cos(phases) + np.sin(phases) < -1e-9)
    elif surface.bits:
        levels = 2**surface.bits
        phases = np.floor(np.arange(length) * levels / length + 1 / 2) % levels * (2 * np.pi / levels)
    return np.asarray(surface.amplitudes(phases) * np.exp(1j * phases), complex)


@lru_cache(maxsize=4)
def _inverted(runs: tuple[tuple[bytes, int], ...]) -> tuple[Complex, Real]:
    settings = np.arange(1 + sum(groups for _, groups in runs))
    matrix, start = np.ones((len(settings),) * 2, complex), 1
    for responses, groups in runs:
        columns = slice(start, start := start + groups)
        matrix[:, columns] = np.frombuffer(responses, complex)[np.outer(settings, settings[columns]) % len(settings)]
    try:
        inverse = np.asarray(np.linalg.inv(matrix), complex)
    except np.linalg.LinAlgError:
        inverse = np.full_like(matrix, np.inf)
    if not np.abs(inverse).max() < WORST_CONDITION:
        raise UnsupportedProblemError(
            f"Pilots cannot tell these {len(settings) - 1} groups apart, since their surfaces' bits or amplitudes make "
            "the patterns dependent: give another group, or use ImperfectCSI"
        )
    return inverse, (np.abs(inverse) ** 2).sum(1)
