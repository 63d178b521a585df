"""The paper's section III: in which order the users' streams are decoded."""

from itertools import permutations

import numpy as np

from pyirs._arrays import Complex, Index, Real

ORDERINGS = ("ccs", "direct", "exhaustive")


def decoding_orders(ordering: str, direct: Complex, strengths: Real) -> list[Index]:
    """The orders to try, each from first decoded to last.

    Args:
        ordering: ``"ccs"`` ranks the users by ``strengths``, ``"direct"`` by their direct links, and
            ``"exhaustive"`` lists all K! orders.
        direct: (K, N) direct links.
        strengths: (K,) the strongest combined channel ``‖h_k‖²`` that the surface can give each user alone.
    """
    if ordering == "exhaustive":
        return [np.array(order) for order in permutations(rising(strengths))]
    return [rising(strengths if ordering == "ccs" else (np.abs(direct) ** 2).sum(1))]


def rising(strengths: Real) -> Index:
    """Users from weakest to strongest. Ties keep the order given."""
    return np.argsort(strengths, kind="stable")
