"""Designs that are made on estimates from pilots, and pay for them."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs._mistakes import warn_once
from pyirs.model.layout import Layout
from pyirs.model.origin import apart_from
from pyirs.model.realization import Realization
from pyirs.model.solution import DesignView, Solution
from pyirs.model.stations import Cell
from pyirs.optimizers.base import ALL_FEATURES, Optimizer, UnsupportedProblemError, check_realization
from pyirs.optimizers.climbing import ClimbingOptimizer
from pyirs.optimizers.engine.robust import robust_design
from pyirs.optimizers.scoring import scored_solve
from pyirs.optimizers.wrappers.delivery import carried_over, with_overhead
from pyirs.optimizers.wrappers.layers import CellEstimator, Wrapper, leaves_surfaces_out
from pyirs.optimizers.wrappers.per_cell import PerCell, solve_cells
from pyirs.optimizers.wrappers.pilot_estimates import Estimate, PilotPosterior, PilotRound, as_realization

ESTIMATORS = ("ls", "mmse")


@dataclass(frozen=True, repr=False)
class Pilots(Wrapper):
    """Estimates the channels from uplink pilots, designs on the estimate, and pays for the pilots in the rates.

    The R user antennas send orthogonal sequences under ``M / group + 1`` DFT settings of the surfaces, which takes
    ``T = R (M / group + 1)`` symbols. Least squares then errs by ``noise / (power × T)`` in each direct link and in the
    cascade of each group. The optimizer gets only that estimate, with one element for each group. The solution has all
    M phases, and its ``rates`` are those on the true channels times ``1 − T / coherence``.

    If the pilots do not fit, the rates are 0, with a warning. ``status`` and ``history`` are what the optimizer
    believed, and its demands are on rates before the pilots' cost. ``solution.evaluate`` gives Shannon's rates again.

    Args:
        optimizer: Takes the estimate for the truth, unless ``robust``.
        power_dbm: What every user antenna sends in all T symbols, over the whole band.
        coherence: The symbols, of each subcarrier, for which the channels hold.
        group: The number of consecutive elements that share one phase. It must divide each surface's elements.
        estimator: ``"ls"`` for least squares, or ``"mmse"`` to shrink each link by its share of the power heard.
        reuse: For a :class:`PerCell` optimizer: station b's users send the set ``b mod reuse`` of the sequences, and
            all cells' surfaces follow the same patterns. T is then ``reuse`` times that of the largest cell, and the
            other cells contaminate each estimate. With None, nothing is shared in the whole network.
        noise_dbm: The noise at a station's antenna, over the whole band. By default the realization's ``noise_w``.
        robust: Maximize the objective's mean over the channels that could lie behind the MMSE estimate, as
            :class:`ImperfectCSI` does.
    """

    _: KW_ONLY
    power_dbm: float
    coherence: float
    group: int = 1
    estimator: str = "ls"
    reuse: int | None = None
    noise_dbm: float | None = None
    robust: bool = False

    supported_features = tuple(feature for feature in ALL_FEATURES if feature != "coupling")

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("estimator", self.estimator, ESTIMATORS)
        vars(self).update(
            power_dbm=_checks.within("power_dbm", self.power_dbm, -300, 300),
            coherence=_checks.positive("coherence", self.coherence),
            group=_checks.count("group", self.group),
            reuse=None if self.reuse is None else _checks.count("reuse", self.reuse),
            noise_dbm=None if self.noise_dbm is None else _checks.within("noise_dbm", self.noise_dbm, -300, 300),
            robust=_checks.flag("robust", self.robust),
        )
        if self.reuse and not isinstance(self.optimizer, PerCell):
            raise UnsupportedProblemError(
                f"reuse={self.reuse} needs cells that design alone, not a {type(self.optimizer).__name__}: nest them "
                "as Pilots(PerCell(...), reuse=), and put any other wrapper around Pilots"
            )
        designer = self.optimizer.optimizer if isinstance(self.optimizer, PerCell) else self.optimizer
        if self.robust and not isinstance(designer, ClimbingOptimizer):
            raise UnsupportedProblemError(
                f"robust=True does not cover {type(designer).__name__}: give a JointOptimizer, SDMAOptimizer, "
                "RSMAOptimizer or OMAOptimizer, alone or in PerCell, and put any other wrapper around Pilots"
            )

    def solve(self, realization: Realization, rng: Seed = None) -> Solution:
        """The optimizer's solution, scored on ``realization``. The noise is drawn first, so rivals meet the same."""
        check_realization(realization)
        if Layout(realization).is_coupled:
            raise UnsupportedProblemError(
                "Pilots does not support coupling, under which no cascade fixes the channels: use ImperfectCSI"
            )
        if self.robust and not Layout(realization).is_scalar:
            raise UnsupportedProblemError(
                "robust=True is not built for user_antennas, the uplink, subcarriers or service: use estimator='mmse'"
            )
        generator = apart_from(realization, _checks.generator(rng))
        sounded = realization.without_irs() if leaves_surfaces_out(self.optimizer) else realization
        pilots = self._round(sounded)
        data_share = max(0.0, 1 - pilots.symbols / self.coherence)
        if not data_share:
            warn_once(
                f"the pilots take {pilots.symbols} symbols, which leaves none of coherence={self.coherence:g} for "
                "data, so every rate is 0: give a larger group, serve fewer users at once, or let cells reuse pilots"
            )
            pilots = self._round(sounded := realization.without_irs())  # any design will do, so take the cheapest
        if isinstance(self.optimizer, PerCell) and Layout(sounded).several_stations:
            solution = solve_cells(self.optimizer.optimizer, sounded, generator, partial(self._solve_part, pilots))
        else:
            designer = self.optimizer.optimizer if isinstance(self.optimizer, PerCell) else self.optimizer
            solution = self._solve_part(pilots, None, sounded, designer, generator)
        if sounded is not realization:
            phases = np.zeros(0 if leaves_surfaces_out(self.optimizer) else realization.num_elements)
            solution = carried_over(solution, DesignView(solution).with_surfaces(realization, phases=phases))
        return with_overhead(solution, data_share)

    def _solve_part(
        self,
        pilots: PilotRound,
        cell: Cell | None,
        part: Realization,
        optimizer: Optimizer,
        generator: np.random.Generator,
    ) -> Solution:
        estimate = self._links(pilots, cell, part, generator)
        known = as_realization(part, estimate.links, self.group)
        design = scored_solve(optimizer, known, generator)
        if self.robust and isinstance(optimizer, ClimbingOptimizer):
            design = robust_design(optimizer._scheme(known), PilotPosterior(known, estimate.variances), design, None)
        settings: dict[str, Any] = {
            name: np.repeat(value, self.group, -1)
            for name in design.design_fields
            if design.design_axes.get(name, ())[-1:] == ("element",) and (value := getattr(design, name)) is not None
        }
        return carried_over(design, design.evaluate(part, **settings))

    def _round(self, realization: Realization) -> PilotRound:
        noise_w = None if self.noise_dbm is None else _watts(self.noise_dbm)
        return PilotRound(
            realization, power_w=_watts(self.power_dbm), noise_w=noise_w, group=self.group, reuse=self.reuse
        )

    def _links(
        self, pilots: PilotRound, cell: Cell | None, part: Realization, generator: np.random.Generator
    ) -> Estimate:
        return (pilots.mmse if self.robust or self.estimator == "mmse" else pilots.least_squares)(part, cell, generator)

    def _estimate(self, realization: Realization, generator: np.random.Generator) -> Realization | None:
        if isinstance(self.optimizer, PerCell) and Layout(realization).several_stations:
            return None
        return self._by_element(self._round(realization), None, realization, apart_from(realization, generator))

    def _cell_estimator(self, realization: Realization) -> CellEstimator | None:
        return partial(self._by_element, self._round(realization)) if isinstance(self.optimizer, PerCell) else None

    def _by_element(
        self, pilots: PilotRound, cell: Cell | None, part: Realization, generator: np.random.Generator
    ) -> Realization:
        """An estimate with all of ``part``'s elements, each of which has an even share of its group's."""
        links = self._links(pilots, cell, part, generator).links
        cascade = np.repeat(links[:, :, 1:] / self.group, self.group, 2)
        return as_realization(part, np.concatenate([links[:, :, :1], cascade], 2), 1)


def _watts(dbm: float) -> float:
    return 10 ** (dbm / 10 - 3)
