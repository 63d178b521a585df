"""Makes sure that a design's rates are those on the channels that its optimizer was given."""

from typing import Any

import numpy as np

from pyirs._arrays import Seed
from pyirs._mistakes import warn_once
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.optimizers.base import Optimizer, checked_solve
from pyirs.optimizers.wrappers import fixed_surfaces

_REMEDY = "end solve with .evaluate(realization)"


def scored_solve(optimizer: Optimizer, realization: Realization, rng: Seed) -> Solution:
    """``optimizer.solve``, scored again on ``realization`` if it was scored on other channels, such as an estimate.

    A design for ``with_phases`` gets those phases. One that ``realization`` cannot carry out is an error.
    """
    solution = checked_solve(optimizer, realization, rng)
    if (design := DesignView(solution)).rate_source == "reported" or design.was_scored_on(realization):
        return solution
    fixed_phases = design.fixed_phases
    problem = f"{type(optimizer).__name__}.solve returned a design that was scored on other channels than it was given"
    if design.rate_source == "adjusted":
        raise ValueError(
            f"{problem}, with rates of its own that cannot be scored again: put Pilots or LinkAdaptation outermost"
        )
    has_no_setting = realization.num_elements > 0 and not len(solution.phases)
    changes: dict[str, Any] = {"phases": [] if fixed_phases is None else fixed_phases} if has_no_setting else {}
    try:
        scored = design.with_surfaces(realization, **changes) if changes else solution.evaluate(realization)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{problem}, and it does not fit those ({error}): {_REMEDY}") from None
    if np.allclose([*scored.rates, scored.value], [*solution.rates, solution.value], rtol=1e-9, atol=0):
        return scored if has_no_setting and fixed_phases is not None else solution
    if has_no_setting and fixed_phases is None:  # the surfaces may be left out, or be part of the direct links
        raise ValueError(f"{problem}, and it has no phases: end solve with .evaluate(realization, phases=...)")
    warn_once(f"{problem}. Its rates are now those on the given channels: {_REMEDY} to say that you mean that")
    return fixed_surfaces.with_true_status(scored, realization)
