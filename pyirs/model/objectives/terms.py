"""What optimizers and wrappers may know of an objective, beyond what users see."""

from collections.abc import Sequence

import numpy as np

from pyirs._arrays import Real
from pyirs.model.objectives.base import Objective, Outcome
from pyirs.model.objectives.formulation import Formulation, ServedProblem


class Terms:
    """A view of an objective of any kind, for a number of users.

    Attributes:
        has_demands: Whether objectives of its kind may ask for least rates.
        minimizes: Whether a lower value is better.
        needs_everyone: Whether one user with no rate makes the value 0.
        power_split: How it tends to divide the power: ``"equal_rates"``, ``"water_filling"`` or ``"even"``.
    """

    __slots__ = ("has_demands", "minimizes", "needs_everyone", "of", "power_split", "users")

    def __init__(self, objective: Objective, users: int) -> None:
        self.of, self.users, self.has_demands = objective, users, objective._demand is not None
        self.minimizes, self.needs_everyone = objective._minimizes, objective._needs_everyone
        self.power_split = objective._power_split

    @property
    def sees_received(self) -> bool:
        return self.of._sees_received

    @property
    def sees_design(self) -> bool:
        """Whether it reads more of a design than the rates, the power and the received powers."""
        return self.of._sees_design

    @property
    def probes(self) -> int:
        """How many streams that carry no data it adds."""
        return getattr(self.of, "probes", 0)

    @property
    def demands(self) -> Real:
        """(K,) least rates that it asks for, in bit/s/Hz."""
        return self.of._demands(self.users)

    @property
    def weights(self) -> Real:
        """(K,) how much each user's rate counts."""
        return self.of._weights(self.users)

    @property
    def wanted(self) -> list[int]:
        """The users whose rates it cares for. Refuses settings that do not fit the number of users."""
        if not (self.of._per_user or self.of.eavesdroppers):
            return list(range(self.users))
        self.of._check_users(self.users)
        cares = (self.demands > 0) | ((self.weights > 0) & (not self.minimizes))
        return [user for user in np.flatnonzero(cares).tolist() if user not in (*self.of.eavesdroppers, *self.of.idle)]

    def with_demands(self, least: Real) -> Objective:
        return self.of._replace({self.of._demand: least} if self.of._demand else {})

    def for_users(self, users: Sequence[int], seen: Outcome | None = None) -> Objective:
        """The same objective where there are only these users. ``seen`` is what a design for them achieved."""
        return self.of._for_users(users, self.users, seen)

    def for_warm_starts(self) -> Objective:
        return self.of._for_warm_starts(self.users)

    def formulate(self, problem: ServedProblem) -> Formulation:
        return self.of._formulate(problem)
