"""The fast optimizer for NOMA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.model.solution.noma import as_clusters, checked_clusters
from pyirs.optimizers.climbing import ClimbingOptimizer
from pyirs.optimizers.engine.mimo_ofdm.schemes import StreamNOMA
from pyirs.optimizers.engine.schemes.base import Scheme
from pyirs.optimizers.engine.schemes.noma import NOMA

ONE_CHAIN = NOMA(), StreamNOMA()


@dataclass(frozen=True, kw_only=True, repr=False)
class JointOptimizer(ClimbingOptimizer):
    """NOMA with the surfaces, powers, beamformers and decoding order optimized together. The recommended optimizer.

    A compiled quasi-Newton climb from several starts, each iteration of which costs O(KMN). It designs for every kind
    of surface, several stations and imperfect cancellation. It is deterministic and draws nothing from ``rng``.

    Args:
        objective: :class:`MaxMinRate` (the default), or any other objective.
        effort: How many searches to run, the later ones wider and from other starts. More never gives less.
        certify: Also set ``upper_bound``: a ``min_rate`` that no NOMA design can beat, under any decoding order.
            It stays None where no bound is known, as with clusters.
        cluster_size: Search for the best clusters of at most this many users. Downlink are cancelled within a cluster,
            and all others are noise. The result is never worse than :class:`SDMAOptimizer`'s. None keeps one chain over
            each cell's users.
        clusters: In place of ``cluster_size``: lists of users in decoding order, which are kept as they are.
    """

    certify: bool = False
    cluster_size: int | None = None
    clusters: Sequence[Sequence[int]] | None = None

    _has_clusters: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(certify=_checks.flag("certify", self.certify))
        if self.cluster_size is not None and self.clusters is not None:
            raise ValueError(f"cluster_size={self.cluster_size!r} is given beside clusters: give one of them")
        if self.cluster_size is not None:
            vars(self).update(cluster_size=_checks.count("cluster_size", self.cluster_size))
        if self.clusters is not None:
            vars(self).update(clusters=as_clusters(self.clusters))

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """A :class:`NOMASolution` for ``realization``."""
        solution = self._climb(realization, rng)
        return self._certified("noma", realization, solution) if self.certify and not self.cluster_size else solution

    def _schemes(self, realization: Realization) -> tuple[Scheme, Scheme]:
        if self.cluster_size is None and self.clusters is None:
            return ONE_CHAIN
        clusters = None if self.clusters is None else checked_clusters(self.clusters, realization)
        return NOMA(self.cluster_size, clusters), StreamNOMA(self.cluster_size, clusters)
