"""Keeps a seed that drew some channels from drawing their estimation errors too.

After ``draw(seed)``, a generator made from the same seed gives the fading's own Gaussians again. As errors they would
lie along the channels, where they hardly hurt a beam's aim.
"""

import numpy as np

from pyirs.model.realization import Realization


def drawn_with(realization: Realization, generator: np.random.Generator) -> Realization:
    """Notes the generator on a realization that was just drawn. A campaign's streams never meet, and need no note."""
    bits = generator.bit_generator
    if type(bits.seed_seq) is np.random.SeedSequence:
        realization.__dict__["_origin"] = bits
    return realization


def apart_from(realization: Realization, generator: np.random.Generator) -> np.random.Generator:
    """``generator``, or a new one that it seeds if it would repeat the numbers that drew ``realization``."""
    origin, bits = realization._origin, generator.bit_generator
    if origin is None or origin is bits:
        return generator
    if not np.array_equal(getattr(origin.seed_seq, "pool", ()), getattr(bits.seed_seq, "pool", ())):
        return generator
    return np.random.default_rng(generator.integers(2**63, size=2))
