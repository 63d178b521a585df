"""A realization and an objective, in the form that the compiled climb takes."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs._ext.climbing.climb import Climb
from pyirs.model.hardware import Configuration, Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import Objective, Terms
from pyirs.model.objectives.formulation import Formulation, ServedProblem
from pyirs.model.realization import Realization
from pyirs.model.stations import spans
from pyirs.model.surfaces.parametrization import SurfaceParametrization
from pyirs.optimizers.engine.scaled_channels import channel_map_of

NO_CHANNEL = 1e-100  # a mean SNR below this counts as none
MET = -1e150  # lower scores are those of designs that miss a demand


class Task(NamedTuple):
    """What is asked.

    Attributes:
        attempt: 0 for the usual search. Each further one starts elsewhere and races more widely.
        errors: (samples, K, N) deviations of the combined channels, for the mean objective over them.
        siblings: For slots that share one setting: the problems that were posed so far.
    """

    realization: Realization
    objective: Objective
    attempt: int = 0
    errors: Complex | None = None
    siblings: list["Problem"] | None = None


class Problem:
    """The channels are scaled so that each station's budget and each user's noise are 1.

    Users with no channel, and users of whom ``aim`` asks nothing, are left out. ``served`` lists the rest, and
    ``listeners`` those with any eavesdroppers or idle users after them; all other lists follow these. Surfaces that
    reach nobody are left out too.

    Args:
        aim: What is climbed, where that is only a step towards the task's objective.
        power_w: The sum of the budgets, in place of the realization's.
    """

    def __init__(self, task: Task, aim: Objective | None = None, power_w: float | None = None) -> None:
        realization = task.realization
        self.task, self.realization, self.aim = task, realization, aim or task.objective
        self.layout, self.hardware = Layout(realization), Hardware(realization)
        self.terms, self.power_w = Terms(self.aim, realization.num_users), power_w or realization.power_w
        self.antenna_scales: Real | None = None
        if self.layout.several_stations and not self.layout.is_uplink:
            shares = [station.power_w / realization.power_w for station in realization.stations]
            self.antenna_scales = np.repeat(np.sqrt(shares), [station.antennas for station in realization.stations])
        wanted, eavesdroppers = self.terms.wanted, [*self.aim.eavesdroppers, *self.aim.idle]
        levels = any(each.bits for each in realization.surfaces)
        if self.layout.several_stations or levels or not (self.hardware.by_phases and self.layout.is_scalar):
            # Here the starts decide between local optima, and they must not depend on how the users are numbered.
            strengths = (self.layout.mean_gains().sum(1) / realization.noise_w).tolist()
            wanted, eavesdroppers = (sorted(users, key=strengths.__getitem__) for users in (wanted, eavesdroppers))
        self.served, self.listeners, self.lacks_someone = wanted, wanted + eavesdroppers, False
        self.parametrizations: dict[int, SurfaceParametrization] = {}
        if wanted:
            self._listen()
            self.mean_snrs = self._own_snrs()[: len(wanted)]
            if not min(self.mean_snrs) > NO_CHANNEL:
                self.served = [user for user, snr in zip(wanted, self.mean_snrs, strict=True) if snr > NO_CHANNEL]
                self.mean_snrs = [snr for snr in self.mean_snrs if snr > NO_CHANNEL]
                self.listeners, self.lacks_someone = self.served + eavesdroppers, True
                if self.served:
                    self._listen()
        self.users = len(self.served)
        self.reached: list[float] = []  # the values at which its starts ended
        self.agreement: float | None = None
        if self.served:
            self.formulation = self.formulate([])
            # Whether one budget and exact channels are all there is, so that the powers may have a closed form.
            special = self.layout.several_stations or self.channel_map.amplifies or eavesdroppers
            self.is_plain = not special and task.errors is None and self.layout.is_scalar

    @cached_property
    def cell_of(self) -> list[int]:
        """Each listener's cell."""
        serving = self.realization.serving
        return [0] * len(self.listeners) if serving is None else serving[self.listeners].tolist()

    @cached_property
    def cells(self) -> list[list[int]]:
        """The served users of each cell that has any."""
        cell_of = self.cell_of[: self.users]
        return [[k for k, own in enumerate(cell_of) if own == cell] for cell in sorted(set(cell_of))]

    @cached_property
    def demands(self) -> list[float]:
        """Each served user's least rate."""
        return self.terms.demands[self.served].tolist()

    def formulate(self, stream_owners: list[list[int]]) -> Formulation:
        return self.terms.formulate(
            ServedProblem(self.realization, self.served, self.power_w, self.mean_snrs, stream_owners)
        )

    def variables(self, configuration: Configuration) -> Real:
        """The surfaces' variables for a design."""
        parts = [
            parametrization.variables(configuration[index]) for index, parametrization in self.parametrizations.items()
        ]
        return np.concatenate(parts) if parts else np.empty(0)

    def configuration(self, variables: Real) -> Configuration:
        """The nearest design that the surfaces can take."""
        sizes = [each.kernel.size for each in self.parametrizations.values()]
        parts = zip(self.parametrizations.items(), spans(sizes), strict=True)
        return self.hardware.resting({index: each.setting(variables[part]) for (index, each), part in parts})

    def scaled(self, beams: Complex) -> Complex:
        """(N, streams) beams in √W, in the climb's units."""
        return beams / self._root_watts()

    def in_root_watts(self, beams: Complex) -> Complex:
        return beams * self._root_watts()

    def by_user(self, values: Any) -> Any:
        """An array whose last axis follows ``listeners`` or ``served``, widened with zeros for the other users."""
        if self.in_order and values.shape[-1] == self.realization.num_users:
            return values
        widened = np.zeros((*values.shape[:-1], self.realization.num_users), values.dtype)
        widened[..., self.listeners[: values.shape[-1]]] = values
        return widened

    def report(self, climb: Climb) -> dict[str, Any]:
        """The surfaces, history and status of a climb, as arguments of a Solution."""
        variables, scores, formulation = climb.best_setting(), climb.history(), self.formulation
        report: dict[str, Any] = {"status": "converged" if climb.converged else "max_iterations"}
        report["objective"] = self.task.objective
        if len(self.realization.surfaces) == len(self.parametrizations) == 1 and self.hardware.by_phases:
            report["phases"] = self.parametrizations[0].setting(variables)
        else:
            report |= self.hardware.argument(self.configuration(variables))
        if not scores[0] > MET or formulation.floor > -math.inf:
            scores = np.maximum(scores[scores > MET], formulation.floor)
        if len(scores):
            report["history"] = scores * (0 if self.lacks_someone and self.terms.needs_everyone else formulation.unit)
        return report

    def _root_watts(self) -> Any:
        root = complex(math.sqrt(self.power_w))
        return root if self.antenna_scales is None else root * self.antenna_scales[:, None]

    def antenna_gains(self) -> Real:
        """(listeners, N) rough SNRs from each antenna: those at two unrelated settings of the surfaces."""
        starts = [self.channel_map.aligned_to_mix(seed) for seed in (101, 102)]
        return self._by_listener((np.abs([self.channel_map.heard(start) for start in starts]) ** 2).mean(0))

    def _listen(self) -> None:
        self.in_order = self.listeners == list(range(self.realization.num_users))
        siblings = self.task.siblings
        self.user_scales, self.parametrizations, self.channel_map = channel_map_of(
            self.realization,
            None if self.in_order else self.listeners,
            self.power_w,
            self.antenna_scales,
            None if siblings is None else [other.parametrizations for other in siblings[:1]],
        )

    def _own_snrs(self) -> list[float]:
        """Each listener's mean SNR over the stations that may serve it."""
        layout, service = self.layout, self.realization.service
        if layout.several_cells or service is not None:
            gains, cells = self.antenna_gains(), layout.cells
            gains = gains if service is None else gains * layout.terminals.allowed[self.listeners]
            own = layout.terminals.cell_of[self.listeners].tolist()
            return [float(gains[k, cells[cell].antennas].sum()) for k, cell in enumerate(own)]
        snrs = self.channel_map.mean_gains
        return snrs if layout.is_scalar else self._by_listener(np.array(snrs)[:, None])[:, 0].tolist()

    def _by_listener(self, gains: Real) -> Real:
        """From the channel map's rows: summed over a user's antennas, as a mean over the subcarriers that it may
        use."""
        if self.layout.is_scalar:
            return gains
        counts = [self.realization.user_antennas[user] for user in self.listeners]
        gains = np.add.reduceat(
            gains.reshape(self.layout.subcarriers, -1, gains.shape[1]), np.cumsum([0, *counts[:-1]]), 1
        )
        assignment = self.layout.assignment
        return (gains if assignment is None else gains * assignment[:, self.listeners, None]).mean(0)
