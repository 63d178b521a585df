"""The max-min secrecy rate."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pyirs import _checks
from pyirs._ext.objectives.max_min import MaxMin
from pyirs.model.objectives.base import Objective, Outcome
from pyirs.model.objectives.formulation import Formulation, ServedProblem, balanced


@dataclass(frozen=True)
class SecrecyRate(Objective):
    """Maximize ``max(0, min_k (R_k − max_e C[e, k]))`` over the users k who are not eavesdroppers, in bit/s/Hz.

    ``C[e, k]`` is eavesdropper e's rate for user k's stream, when it takes all other streams as noise. Under RSMA it
    cancels the common stream first, and the user's share of its rate for that stream counts too. An eavesdropper's own
    column of ``beamformers`` is artificial noise, which nobody cancels, and its entry of ``rates`` is 0. Eavesdroppers'
    channels are known.

    Args:
        eavesdroppers: The indices of the realization's users who only listen.
    """

    eavesdroppers: Sequence[int] = field()

    _needs_everyone = True
    _power_split = "equal_rates"

    def __post_init__(self) -> None:
        if np.asarray(self.eavesdroppers).dtype == bool:
            raise TypeError(f"eavesdroppers={self.eavesdroppers!r} are truth values: give the users' indices")
        indices = _checks.vector("eavesdroppers", self.eavesdroppers).tolist()
        vars(self).update(
            eavesdroppers=tuple(sorted({_checks.count("eavesdroppers", each, least=0) for each in indices}))
        )

    def _value(self, outcome: Outcome) -> float:
        return max(0.0, float(np.delete(outcome.rates, list(self.eavesdroppers)).min()))

    def _formulate(self, problem: ServedProblem) -> Formulation:
        """The scheme has already taken off what is overheard."""
        users, least_scale = len(problem.served), 1e-3 * min(1.0, *problem.mean_snrs)
        if not self.eavesdroppers:
            return balanced([1.0] * users)
        return Formulation(lambda: MaxMin(users, [1.0] * users, least_scale), level=1.0, floor=0.0)

    def _for_users(self, users: Sequence[int], total: int, seen: Outcome | None = None) -> Objective:
        return SecrecyRate([place for place, user in enumerate(users) if user in self.eavesdroppers])

    def _check_users(self, users: int) -> None:
        if max(self.eavesdroppers, default=0) >= users:
            raise ValueError(
                f"eavesdroppers={list(self.eavesdroppers)} is out of range: give indices from 0 to {users - 1}"
            )
        if len(self.eavesdroppers) == users:
            raise ValueError(f"eavesdroppers={list(self.eavesdroppers)} leaves no user to serve: name fewer")
