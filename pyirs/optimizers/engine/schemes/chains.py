"""NOMA's decoding orders: one chain of users for each cell or cluster, with the first to be decoded first."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.schemes.scheme import SchemeKernel
from pyirs.optimizers.engine.climb_builder import Chains, ClimbBuilder, DecodingPlan, stream_powers


def in_chains(chains: Chains) -> DecodingPlan:
    return DecodingPlan(SchemeKernel, chains, successive=True)


def sorted_chains(groups: Sequence[Sequence[int]], strengths: Sequence[float]) -> Chains:
    """Each group from its weakest user to its strongest."""
    return tuple(tuple(sorted(group, key=strengths.__getitem__)) for group in groups)


def moved(chains: Chains, index: int, place: int, earlier: int) -> Chains:
    """With a user of one chain decoded at an earlier place."""
    chain = list(chains[index])
    chain.insert(earlier, chain.pop(place))
    return (*chains[:index], tuple(chain), *chains[index + 1 :])


def swapped(chains: Chains, index: int, place: int) -> Chains:
    return moved(chains, index, place, place - 1)


def swaps(chains: Chains) -> list[Chains]:
    return [swapped(chains, index, place) for index, chain in enumerate(chains) for place in range(1, len(chain))]


def moves(chains: Chains) -> list[Chains]:
    """Each order with one user decoded earlier."""
    return [
        moved(chains, index, place, earlier)
        for index, chain in enumerate(chains)
        for earlier, place in combinations(range(len(chain)), 2)
    ]


def last_users(chains: Chains) -> list[int]:
    return [chain[-1] for chain in chains]


def own_channels(builder: ClimbBuilder, start: Real) -> Complex:
    """(listeners, N) channels at a setting, with zeros for the antennas that do not serve each."""
    channels = builder.problem.channel_map.heard(start)
    own = np.zeros_like(channels)
    for cell in builder.cells:
        own[cell.listeners, cell.antennas] = channels[cell.listeners, cell.antennas]
    return own


def own_gains(builder: ClimbBuilder, start: Real) -> list[float]:
    return stream_powers(own_channels(builder, start).T).tolist()
