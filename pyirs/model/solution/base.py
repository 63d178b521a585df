"""A design, with the rates that it achieves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Immutable, Index, Real
from pyirs.model.hardware import Configuration, EffectiveChannels
from pyirs.model.objectives import MAX_MIN, Objective, Outcome, SecrecyRate, check_objective
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution.feasibility import permutation, within_budgets
from pyirs.model.solution.surface_state import SurfaceState, surface_state

Status = Literal["converged", "max_iterations", "infeasible"]
STATUSES = get_args(Status)


class Solution(Immutable, ABC):
    """A feasible design, scored on a realization. Immutable.

    Build the subclass for your access scheme. Rates are always computed from the design, and a design that a station
    or a surface cannot carry out is refused. One that misses a limit only by single precision, or by rounding to four
    decimals, is moved onto that limit.

    Args:
        realization: The channels to score on.
        phases: (M,) radians, stored in [0, 2π). Empty to leave the surfaces out. Each kind of surface says which plain
            setting phases alone stand for.
        configuration: In place of ``phases``: one array per surface, as its model describes.
        beamformers: (N, K) in √W. Column k carries user k's stream; an eavesdropper's carries artificial noise.
        order: (K,) user indices, from first decoded to last. By default 0, 1, ...; only NOMA's rates depend on it.
        objective: What ``value`` measures. By default :class:`MaxMinRate`.
        eavesdroppers: Short for ``objective=SecrecyRate(eavesdroppers)``, as :meth:`Results.design` gives it.
        history: The objective at each iteration. By default ``[value]``.
        status: ``"converged"``, ``"max_iterations"``, or ``"infeasible"`` for a demand that was not met.
        upper_bound: A ``min_rate`` that no design can beat, in bit/s/Hz, or None.

    Attributes:
        coefficients: (M,) complex reflections. With ``phases``, they show the diagonal of the Θ in front.
        rates: (K,) bit/s/Hz, by user. An eavesdropper's is 0.
        min_rate: The least of ``rates``, eavesdroppers left out.
        sum_rate: The sum of ``rates``.
        value: The objective's value.
        power_w: The transmit power that all stations spend together, in watts.
    """

    design_fields: ClassVar[tuple[str, ...]] = ("phases", "beamformers", "order")
    """The names of what makes up the design: each is an attribute and an argument of the constructor.

    A solution adds ``configuration``, ``clusters`` or ``slot_configurations`` where the others do not tell them.
    """

    design_axes: ClassVar[dict[str, tuple[str, ...]]] = {
        "phases": ("element",),
        "beamformers": ("antenna", "user"),
        "order": ("place",),
    }
    """The axes of the design's arrays: ``"user"``, ``"antenna"`` or ``"element"``, in order.

    A subclass lists only its own arrays, which then join ``design_fields``. From their axes, cells are joined and files
    are labelled. An array with an axis of antennas is a beam in √W, and counts towards the budget.
    """

    _beam_fields: ClassVar[tuple[str, ...]] = ("beamformers",)
    _separates_in_space: ClassVar[bool] = True
    _longest_chain: ClassVar[float] = 1  # the most users that it can separate by cancellation

    phases: Real
    coefficients: Complex
    beamformers: Complex
    order: Index
    objective: Objective
    rates: Real
    min_rate: float
    sum_rate: float
    value: float
    power_w: float
    history: Real
    status: Status
    upper_bound: float | None
    _surfaces: SurfaceState
    _scored_on: tuple[object, Real | None]
    _outcome: Outcome | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        own = vars(cls).get("design_axes", {})
        cls.design_axes = {
            name: axes for base in cls.__mro__[::-1] for name, axes in vars(base).get("design_axes", {}).items()
        }
        cls.design_fields = tuple(dict.fromkeys([*cls.design_fields, *own]))
        cls._beam_fields = tuple(name for name, axes in cls.design_axes.items() if "antenna" in axes)

    def __init__(
        self,
        realization: Realization,
        *,
        phases: ArrayLike | None = None,
        beamformers: ArrayLike,
        order: ArrayLike | None = None,
        history: ArrayLike | None = None,
        status: Status = "converged",
        upper_bound: float | None = None,
        configuration: Sequence[ArrayLike] | None = None,
        objective: Objective = MAX_MIN,
        eavesdroppers: Sequence[int] | None = None,
    ) -> None:
        check_realization(realization)
        if eavesdroppers is not None and objective is MAX_MIN:
            objective = SecrecyRate(eavesdroppers)
        _checks.one_of("status", status, STATUSES)
        if objective is not MAX_MIN:
            check_objective(objective)._check_users(realization.num_users)
        beamformers = _checks.frozen_array("beamformers", beamformers, complex)
        _checks.shaped("beamformers", beamformers, (realization.num_antennas, realization.num_users), "(N, K)")
        state = self.__dict__
        state["beamformers"], state["status"], state["objective"] = beamformers, status, objective
        state["order"], state["power_w"] = permutation(order, realization.num_users), self._spent_power()
        streams = self._streams(realization)
        if (factors := within_budgets(realization, streams, self.power_w)) is not None:
            state.update(self._scaled_beams(factors))
            state["power_w"], streams = self._spent_power(), self._streams(realization)
        surfaces, effective = self._set_surfaces(realization, phases, configuration, streams)
        state["_surfaces"], state["phases"], state["coefficients"] = surfaces, surfaces.phases, surfaces.coefficients
        if configuration is not None and not realization._by_phases:
            self._add_design_field("configuration")
        state["_scored_on"] = realization._token, realization._fixed_phases
        self._score(realization, effective)
        state["history"] = _checks.frozen_array("history", [self.value] if history is None else history, float)
        if self.history.ndim != 1:
            raise ValueError(f"history has shape {self.history.shape}: give one number per iteration")
        state["upper_bound"] = None if upper_bound is None else _checks.finite("upper_bound", upper_bound)

    @cached_property
    def configuration(self) -> Configuration:
        """One array per surface, as its model describes. Empty where the surfaces are left out."""
        return self._surfaces.settings()

    @property
    def clusters(self) -> list[list[int]]:
        """Lists of users in decoding order, within which streams are cancelled. Outside NOMA each user is alone."""
        return [[user] for user in range(len(self.rates))]

    def scattering(self, user: int) -> Complex:
        """The (M, M) Θ_k in ``h[k] = direct[k] + reflected[k] @ Θ_k @ incident``. Zero if the surfaces are left out."""
        return self._surfaces.matrix(_checks.count("user", user, least=0, most=len(self.rates) - 1))

    def evaluate(self, realization: Realization, **changes: Any) -> Self:
        """The same design scored on ``realization``, with any of the constructor's arguments changed.

        ``objective``, ``history`` and ``status`` carry over. ``upper_bound`` does not: it held for other channels.
        """
        kept = {name: getattr(self, name) for name in (*self.design_fields, "history", "status")}
        if self.objective != MAX_MIN:
            kept["objective"] = self.objective
        for one, other in ("phases", "configuration"), ("order", "clusters"), ("slot_phases", "slot_configurations"):
            if one in changes or other in changes:  # two ways to say one thing
                kept.pop(one, None), kept.pop(other, None)
        return type(self)(realization, **{**kept, **changes})

    @abstractmethod
    def _rates(self, realization: Realization, channels: Complex) -> Real:
        """(K,) rates. An amplifier's noise is scaled into the (K, N) channels, so ``realization.noise_w`` is all."""

    def _overheard(self, realization: Realization, snr: Real) -> Real:
        """(K,) the best eavesdropper's rate for what each user is sent, from their (E, streams) received SNRs."""
        return capacity(snr / (1 + snr @ (1 - np.eye(snr.shape[1])))).max(0)

    def _streams(self, realization: Realization) -> Complex:
        """(N, streams) beams of all that is sent: the users' own streams, then any others."""
        return self.beamformers

    def _received_w(self, realization: Realization, channels: Complex) -> Real:
        """(K, K) the power at each user of what is sent to each."""
        return powers(channels @ self.beamformers)

    def _scaled_beams(self, factors: Real) -> dict[str, Complex]:
        """Its beams by name, with each antenna's amplitudes scaled."""
        beams = {}
        for name in self._beam_fields:
            shape = [-1 if axis == "antenna" else 1 for axis in self.design_axes[name]]
            beams[name] = _checks.frozen_array(name, getattr(self, name) * factors.reshape(shape), complex)
        return beams

    def _spent_power(self) -> float:
        return sum([_checks.energy(name, getattr(self, name)) for name in self._beam_fields])

    def _set_surfaces(
        self, realization: Realization, phases: ArrayLike | None, configuration: Any, streams: Complex
    ) -> tuple[SurfaceState, EffectiveChannels]:
        return surface_state(realization, phases, configuration, streams)

    def _add_design_field(self, name: str) -> None:
        self.__dict__["design_fields"] = (*self.design_fields, name)

    def _score(self, realization: Realization, effective: EffectiveChannels) -> None:
        channels, objective = effective.channels, self.objective
        if effective.noise_w is not realization.noise_w:
            channels = channels * np.sqrt(realization.noise_w / effective.noise_w)[:, None]
        rates, eavesdroppers = self._rates(realization, channels), list(objective.eavesdroppers)
        if eavesdroppers:
            rates[eavesdroppers] = 0
        rates.setflags(write=False)
        listed = (np.delete(rates, eavesdroppers) if eavesdroppers else rates).tolist()
        state = self.__dict__
        state["rates"], state["sum_rate"] = rates, sum(listed)
        state["min_rate"] = state["value"] = min(listed)
        if objective is not MAX_MIN:
            if eavesdroppers:
                snr = powers(whitened(realization, channels)[eavesdroppers] @ self._streams(realization))
                rates = rates - self._overheard(realization, snr)
            received_w = self._received_w(realization, effective.channels) if objective._sees_received else None
            fixed_elements, surface_w = realization._fixed
            surfaces = len(self.phases) + fixed_elements, self._surfaces.spent_w + surface_w
            state["_outcome"] = outcome = Outcome(rates, self.power_w, *surfaces, received_w)
            state["value"] = objective._value(outcome)

    def __repr__(self) -> str:
        rates = ", ".join(f"{rate:.4g}" for rate in self.rates)
        bound = "" if self.upper_bound is None else f", upper_bound={self.upper_bound:.6g}"
        value = "" if self.objective == MAX_MIN else f"value={self.value:.6g}, "
        return (
            f"<{type(self).__name__} {self.status}, {value}min_rate={self.min_rate:.6g}{bound}, "
            f"rates=[{rates}] bit/s/Hz, power_w={self.power_w:.4g}>"
        )


def whitened(realization: Realization, channels: Complex) -> Complex:
    """The channels over each user's noise amplitude, so that the noise is 1."""
    return channels / np.sqrt(np.reshape(realization.noise_w, (-1, 1)))


def powers(amplitudes: Complex) -> Real:
    return amplitudes.real**2 + amplitudes.imag**2


def capacity(sinr: Real) -> Real:
    return np.log1p(sinr) / np.log(2)
