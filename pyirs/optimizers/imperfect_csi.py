"""Designs that are made on an estimate of the channels."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Seed
from pyirs.model.realization import Realization
from pyirs.model.solution import Solution
from pyirs.optimizers.base import Optimizer, check_is_optimizer, check_realization, checked_solve


@dataclass(frozen=True, repr=False)
class ImperfectCSI(Optimizer):
    """Designs on an estimate of the channels, and is scored on the true ones.

    The estimate is ``ĥ = h + e``, as least squares gives it, with independent Gaussian errors
    ``e ~ CN(0, 10^(nmse_db / 10) mean|h|²)``. Here h is, in turn, each user's (N,) direct link and its (M, N)
    cascade through each surface, and the mean is over the entries of h. A blocked link is known to be blocked.

    ``rates`` are the true ones. ``status`` and ``history`` are what the optimizer believed, so a demand that
    it reports as met may be missed: compare ``rates`` with the demand. ``upper_bound`` is None.

    Args:
        optimizer: Takes the estimate for the truth.
        nmse_db: The normalized mean squared error ``E‖e‖² / ‖h‖²`` in dB, from -300 to 60.
    """

    optimizer: Optimizer
    _: KW_ONLY
    nmse_db: float

    def __post_init__(self) -> None:
        check_is_optimizer("optimizer", self.optimizer)
        object.__setattr__(self, "nmse_db", _checks.within("nmse_db", self.nmse_db, -300, 60))

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        check_realization(realization)
        generator = _checks.generator(rng)
        return checked_solve(self.optimizer, self._estimate(realization, generator), generator).evaluate(realization)

    def _estimate(self, realization: Realization, generator: np.random.Generator) -> Realization:
        # The direct links come first, so that their errors do not depend on the surfaces.
        direct = self._with_error(realization.direct, generator)
        cascade = realization.cascade.copy()
        for part in realization.slices:
            if part.stop > part.start:
                cascade[:, part] = self._with_error(cascade[:, part], generator)
        return realization.replace(direct=direct, cascade=cascade)

    def _with_error(self, links: Complex, generator: np.random.Generator) -> Complex:
        rows = links.reshape(len(links), -1)
        deviation = np.linalg.norm(rows, axis=1, keepdims=True) * np.sqrt(10 ** (self.nmse_db / 10) / 2 / rows.shape[1])
        errors = generator.standard_normal((len(rows), 2 * rows.shape[1])).view(complex)
        return (rows + deviation * errors).reshape(links.shape)
