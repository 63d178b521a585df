"""A user's function under constraints, as the one smooth function that a climb takes: the augmented Lagrangian.

Each function is measured by its *scale*: what it would gain if every input that it reads grew by its own size. Weights,
margins and tolerances are all relative to the scales, so the result does not depend on any function's unit.
"""

import math
from typing import Any

import numpy as np

from pyirs._ext.mimo_ofdm.design_callback import DesignCallback
from pyirs.model.objectives.user_function import Derivatives, Design, UserFunction
from pyirs.optimizers.engine.mimo_ofdm.design_fields import DesignFields

CUSHION = 3e-6  # constraints are aimed at from this share of their scale above, so that the last iterates meet them
MARGIN = 1e-11  # and count as met from this share on, which rounding cannot undo
FIRST_WEIGHT = 3  # of a constraint's penalty, times the climb's sharpness
OF_BEAMS = ("received_w", "beamformers")


class DesignObjective:
    """What all climbs of a problem share: the functions, of which the first is the objective."""

    def __init__(self, builder: Any) -> None:
        self.fields, self.problem, self.functions = DesignFields(builder), builder.problem, list[UserFunction]()

    def kernel(self) -> DesignCallback:
        return DesignCallback(self.problem.users, Lagrangian(self))

    def functions_at(self, source: Any) -> list[UserFunction]:
        """The first design tells how many constraints there are, and how precise they are."""
        if not self.functions:
            functions = self.problem.formulation.of_design(self.fields.streams, Design(source))
            for function in functions:
                function.measure_precision(Design(source))
            demands = self.problem.terms.demands
            self.functions = functions + [_demand(user, demands[user]) for user in self.problem.served if demands[user]]
        return self.functions

    @property
    def precision(self) -> float:
        return max((function.precision for function in self.functions), default=0.0)


class Lagrangian:
    """One climb's multipliers. See ``DesignCallback`` for the two methods."""

    def __init__(self, objective: DesignObjective) -> None:
        self.objective, self.sharpness, self.scales = objective, 0.0, list[float]()

    def exact(self, point: Any, sharpness: float) -> tuple[float, float]:
        self._evaluate(point)
        if sharpness != self.sharpness or not self.scales:
            self._sharpen(sharpness)
        pairs = zip(self.values[1:], self.scales[1:], strict=True)
        return self.values[0], sum(max(0.0, MARGIN * (scale > 1e-280) - value / scale) for value, scale in pairs)

    def smooth(self, point: Any, with_gradient: bool) -> tuple[float, float, float, Derivatives]:
        if self.is_shrunk or self.objective.fields.builder.has_minima:  # or else the smooth design is the exact one
            self._evaluate(point)
        value, stiffness, by = self.values[0], 0.0, dict[str, Any]()
        for index in range(1, len(self.values)):
            excess, weight, multiplier = (
                self.values[index] - CUSHION * self.scales[index],
                self.weights[index],
                self.multipliers[index],
            )
            self.duals[index] = dual = max(0.0, multiplier - weight * excess / self.scales[index])
            value -= (dual**2 - multiplier**2) / (2 * weight) * self.scales[index]
        for index, dual in enumerate(self.duals if with_gradient and value > -math.inf else ()):
            if dual:
                derivatives = self.functions[index].derivatives(self.designs[index])
                sizes = _sizes(self.designs[index], derivatives)
                stiffness += dual * sum(sizes.get(name, 0.0) for name in OF_BEAMS)
                if not index:
                    self.scale = max(sum(sizes.values()), 1e-3 * self.scales[0])
                for name, derivative in derivatives.items():
                    by[name] = by.get(name, 0) + dual * derivative
        return value, self.scale, stiffness, self.objective.fields.back(point, Design(self.source), by) if by else by

    def _evaluate(self, point: Any) -> None:
        self.source, self.is_shrunk = self.objective.fields.source(point), point.read("gain") != 1
        self.functions = self.objective.functions_at(self.source)
        self.designs = [Design(self.source) for _ in self.functions]
        with np.errstate(divide="ignore"):
            self.values = [function.call(design) for function, design in zip(self.functions, self.designs, strict=True)]

    def _sharpen(self, sharpness: float) -> None:
        """Between stages: measures the scales again, and centres the penalties on the last multipliers.

        ``weights`` are in the objective's unit over each constraint's, as the multipliers are.
        """
        if not self.scales:
            self.duals, self.scales = [1.0] + [0.0] * (len(self.values) - 1), [0.0] * len(self.values)
        for index, (function, design, value) in enumerate(zip(self.functions, self.designs, self.values, strict=True)):
            size = sum(_sizes(design, function.derivatives(design)).values()) if value > -math.inf else 0.0
            # Where an input vanishes its scale does too, and the distance from being met must stand in for it.
            self.scales[index] = max(size, -value * bool(index), 0.1 * self.scales[index]) or abs(value) or 1e-280
        self.sharpness, self.multipliers, self.scale = sharpness, self.duals.copy(), min(self.scales[0], 1e140)
        self.weights: list[float] = [FIRST_WEIGHT * max(sharpness, 1) * self.scale / scale for scale in self.scales]


def _sizes(design: Design, derivatives: Derivatives) -> dict[str, float]:
    return {name: float(np.abs(each * getattr(design, name)).sum()) for name, each in derivatives.items()}


def _demand(user: int, rate: float) -> UserFunction:
    def gradient(design: Design) -> Derivatives:
        return {"rates": 1.0 * (np.arange(len(design.rates)) == user)}

    return UserFunction(lambda design: float(design.rates[user] - rate), gradient, None, trusted=True)
