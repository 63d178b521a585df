"""The user's own problem: any function of a design, under any constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Index, Real
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.objectives import autodiff
from pyirs.model.objectives.base import Objective, Outcome, PerUser, not_negative
from pyirs.model.objectives.formulation import Formulation, ServedProblem
from pyirs.model.objectives.user_function import FIELDS, Derivatives, Design, UserFunction, real_number

MAX_PROBES = 256


@dataclass(frozen=True)
class CustomObjective(Objective):
    """Maximize ``function(design)`` while each ``constraint(design) >= 0`` and each user with data has ``min_rate``.

    The functions must be smooth, may be plain NumPy, and may be in any unit. Where no design is found that meets the
    constraints, the status is ``"infeasible"``. A design has these read-only fields, for S columns of beamformers.
    Under RSMA the common streams are further columns at the end.

    - ``rates``: (K,) bit/s/Hz.
    - ``sinr``: (S,) linear, and 0 for a probe. It needs one stream for each user.
    - ``power_w``: what is sent, which may be less than the budgets.
    - ``received_w``: (K, S) each column's power at each user's receiver, over all its antennas and the whole band.
    - ``channels``: (K, N) combined, shaped as ``direct``.
    - ``beamformers``: (N, S) in √W, shaped as a solution's.
    - ``coefficients``: (M,) the diagonal of the Θ in front. It needs surfaces that are not connected.

    Args:
        function: Returns one real number.
        constraints: Functions that return a real number or an array of them. With a gradient of your own, give the
            pair ``(constraint, gradient)``.
        min_rate: The least rate in bit/s/Hz: one number for all users with data, or one per user.
        idle: The users who get no stream, such as harvesters and sensing targets. They count in no rate statistic.
        probes: The number of columns that carry no data. They follow the users', have −1 in ``streams``, and are noise
            to all users. With several cells, the cells that serve anybody send them in turn.
        gradient: None for numerical differences. ``"jax"`` to differentiate the function and the constraints
            automatically, if they are written with ``jax.numpy``. Or your own: it takes a design, and returns a dict
            with the function's derivative by each field that it reads, as ``∂/∂Re + j ∂/∂Im`` for a complex one. It is
            compared with the function, and replaced with a warning if they disagree.
    """

    function: Callable[[Any], Any]
    constraints: Sequence[Any] = ()
    min_rate: PerUser = 0
    idle: Sequence[int] = ()
    probes: int = 0
    _: KW_ONLY
    gradient: Callable[[Any], Mapping[str, Any]] | str | None = None

    _unit = ""
    _sees_design = True
    _per_user = ("min_rate",)
    _demand = "min_rate"

    def __post_init__(self) -> None:
        _checks.function("function", self.function)
        if not isinstance(self.constraints, list | tuple):
            raise TypeError(f"constraints={self.constraints!r} is not a list: give a list of functions")
        for index, constraint in enumerate(self.constraints):
            for each in constraint if isinstance(constraint, tuple) and len(constraint) == 2 else [constraint]:
                _checks.function(f"constraints[{index}]", each)
        if isinstance(self.gradient, str):
            _checks.one_of("gradient", self.gradient, ["jax"])
            autodiff.load()
        elif self.gradient is not None:
            _checks.function("gradient", self.gradient)
        if np.asarray(self.idle).dtype == bool:
            raise TypeError(f"idle={self.idle!r} are truth values: give the users' indices")
        idle = {_checks.count("idle", each, least=0) for each in _checks.vector("idle", self.idle).tolist()}
        vars(self).update(
            constraints=tuple(self.constraints),
            min_rate=not_negative("min_rate", self.min_rate),
            idle=tuple(sorted(idle)),
            probes=_checks.count("probes", self.probes, least=0, most=MAX_PROBES),
        )

    def _value(self, outcome: Outcome) -> float:
        return self._call(_design(outcome))

    def _violation(self, outcome: Outcome) -> float:
        design = _design(outcome)
        return sum(float(np.maximum(-self._margins(index, design), 0).sum()) for index in range(len(self.constraints)))

    def _formulate(self, problem: ServedProblem) -> Formulation:
        demands = self._demanded_nats(problem)
        optional = [k for k, demand in enumerate(demands) if not demand]
        return Formulation(NotImplemented, 1.0, optional=optional, level=1.0, of_design=self._of_design)

    def _of_design(self, streams: Index, design: Design) -> list[UserFunction]:
        functions = [self._differentiable(self._call, self.function, self.gradient, None)]
        for index, constraint in enumerate(self.constraints):
            function, gradient = constraint if isinstance(constraint, tuple) else (constraint, None)
            count = len(self._margins(index, design))
            if gradient and count > 1:
                raise TypeError(f"constraints[{index}] has a gradient, so it must return one number, not {count}")
            for entry in range(count):
                call = partial(lambda index, entry, design: float(self._margins(index, design)[entry]), index, entry)
                functions.append(self._differentiable(call, function, gradient, entry))
        return functions

    def _differentiable(self, call: Any, function: Any, gradient: Any, entry: int | None) -> UserFunction:
        if callable(gradient):
            return UserFunction(call, partial(_own_gradient, gradient), self)
        automatic = partial(autodiff.derivatives, function, entry or 0) if self.gradient == "jax" else None
        return UserFunction(call, automatic, self, trusted=True)

    def _call(self, design: Design) -> float:
        result = autodiff.value(self.function, design) if self.gradient == "jax" else self.function(design)
        return real_number(result, "CustomObjective's function", lambda: f"a design with rates={design.rates}")

    def _margins(self, index: int, design: Design) -> Real:
        constraint = self.constraints[index]
        function = constraint[0] if isinstance(constraint, tuple) else constraint
        margins = np.ravel(autodiff.value(function, design) if self.gradient == "jax" else function(design))
        if margins.dtype.kind not in "iuf":
            raise TypeError(
                f"constraints[{index}] returned {margins!r}: return real numbers that are at least 0 where it holds, "
                "such as a - b for a >= b"
            )
        if not np.isfinite(margins).all():
            raise ValueError(
                f"constraints[{index}] returned NaN or inf for rates={design.rates}: return finite numbers"
            )
        return margins

    def _demands(self, users: int) -> Real:
        demands = super()._demands(users)
        demands[list(self.idle)] = 0
        return demands

    def _for_users(self, users: Sequence[int], total: int, seen: Outcome | None = None) -> Objective:
        if list(users) == list(range(total)):
            return self
        raise UnsupportedProblemError(
            "a CustomObjective is a function of the whole design, so it has no meaning for some of the users, as under "
            "PerCell or Scheduled: solve for all users at once, or use Utility"
        )

    def _check_users(self, users: int) -> None:
        super()._check_users(users)
        if max(self.idle, default=0) >= users:
            raise ValueError(f"idle={list(self.idle)} is out of range: give indices from 0 to {users - 1}")
        if len(self.idle) == users:
            raise ValueError(
                f"idle={list(self.idle)} leaves no user with a stream: name fewer, and use its stream as a probe"
            )


def _design(outcome: Outcome) -> Design:
    fields = {**(outcome.design or {}), "rates": outcome.rates, "power_w": outcome.power_w}
    return Design(fields.__getitem__)


def _own_gradient(gradient: Callable[[Any], Any], design: Design) -> Derivatives:
    given = gradient(design)
    if not isinstance(given, Mapping) or set(given) - set(FIELDS):
        raise TypeError(f"a gradient returned {given!r}: return a dict whose keys are among {', '.join(FIELDS)}")
    for name, derivative in given.items():
        if np.shape(derivative) != (shape := np.shape(getattr(design, name))):
            raise TypeError(f"a gradient returned shape {np.shape(derivative)} for {name}: return {shape}")
        if not np.isfinite(derivative).all():
            raise ValueError(f"a gradient returned NaN or inf for {name}: return finite numbers")
    return {name: np.asarray(derivative) for name, derivative in given.items()}
