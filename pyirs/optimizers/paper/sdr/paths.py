"""From a realization to ``paths`` and reflections, and back to phases."""

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.realization import Realization


def scaled_paths(realization: Realization) -> Complex:
    """(K, M + 1, N): the cascade above the direct link, for power = noise = 1."""
    paths = np.concatenate([realization.cascade, realization.direct[:, None]], axis=1)
    return paths * np.sqrt(realization.power_w / np.reshape(realization.noise_w, (-1, 1, 1)))


def aligned(path: Complex) -> Complex:
    """Proposition 1: the reflection that turns all M + 1 terms of a one-antenna path to the phase of the last."""
    angles = np.angle(path + 0)  # adding 0 turns -0.0, whose angle is π, into 0.0
    return np.exp(1j * (angles[-1] - angles))


def rounded(realization: Realization, reflection: Complex) -> tuple[Real, Complex]:
    """The (M,) nearest phases that the surfaces offer, and their (M + 1,) reflection."""
    phases = realization.quantize(np.angle(reflection[:-1]))
    return phases, np.append(np.exp(1j * phases), 1)
