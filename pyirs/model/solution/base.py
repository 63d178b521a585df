"""A design, with the rates that it achieves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Immutable, Index, Real
from pyirs.model.coloured_noise import Filters, filtered
from pyirs.model.errors import UnsupportedProblemError
from pyirs.model.hardware import Configuration, EffectiveChannels, Hardware
from pyirs.model.layout import Layout
from pyirs.model.objectives import MAX_MIN, Objective, Outcome, SecrecyRate, check_objective
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution.feasibility import checked_streams, orders, permutation, within_budgets
from pyirs.model.solution.reception import Decoding, Reception, receive
from pyirs.model.solution.surface_state import SurfaceState, surface_state
from pyirs.model.terminals import Terminals, scalar_terminals

Status = Literal["converged", "max_iterations", "infeasible"]
STATUSES = get_args(Status)


class Received(NamedTuple):
    """What a solution keeps of its realization, to give ``sinr`` and ``combiners`` when they are asked for."""

    channels: Complex
    beams: Complex
    noise_w: Any
    sic_residual: float
    serving: Index | None
    useful_hz: float | None
    terminals: Terminals | None
    filters: Filters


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
            Where users have several antennas it is (N, S), in the uplink (R, S), and with subcarriers it has a first
            axis of F.
        streams: (S,) the user of each column, or −1 for a column that carries no data. By default there is one column
            for each user, or else as many as the lesser of its own and its cell's antennas.
        order: (K,) user indices, from first decoded to last, or (F, K). By default 0, 1, ...; only NOMA's rates depend
            on it.
        objective: What ``value`` measures. By default :class:`MaxMinRate`.
        eavesdroppers: Short for ``objective=SecrecyRate(eavesdroppers)``, as :meth:`Results.design` gives it.
        history: The objective at each iteration. By default ``[value]``.
        status: ``"converged"``, ``"max_iterations"``, or ``"infeasible"`` for a demand that was not met.
        upper_bound: A ``min_rate`` that no design can beat, in bit/s/Hz, or None.

    Attributes:
        coefficients: (M,) complex reflections. With ``phases``, they show the diagonal of the Θ in front.
        rates: (K,) bit/s/Hz, by user: means over any subcarriers. An eavesdropper's is 0.
        min_rate: The least of ``rates``, eavesdroppers left out.
        sum_rate: The sum of ``rates``.
        value: The objective's value.
        power_w: The transmit power that all stations, or in the uplink all users, spend together, in watts.
        agreement: The share of the search's starts that ended within 0.5% of its best, or None where it did not have
            several. Near 0, a higher ``effort`` may well find more.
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
    are labelled. An array with an axis of antennas is a beam in √W, and counts towards the budget. A solution with
    ``streams`` among its fields tells its own axes, with ``"subcarrier"``, ``"stream"`` and ``"user_antenna"``.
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
    agreement: float | None = None
    _surfaces: SurfaceState
    _link: Received
    _scored_on: tuple[object, Real | None]
    _outcome: Outcome | None = None
    _violation = 0.0
    _rate_source = "scored"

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
        streams: ArrayLike | None = None,
    ) -> None:
        check_realization(realization)
        if eavesdroppers is not None and objective is MAX_MIN:
            objective = SecrecyRate(eavesdroppers)
        _checks.one_of("status", status, STATUSES)
        if objective is not MAX_MIN:
            check_objective(objective)._check_users(realization.num_users)
        beamformers = _checks.frozen_array("beamformers", beamformers, complex)
        state = self.__dict__
        state["beamformers"], state["status"], state["objective"] = beamformers, status, objective
        if realization._scalar and (streams is None or np.array_equal(streams, range(realization.num_users))):
            _checks.shaped("beamformers", beamformers, (realization.num_antennas, realization.num_users), "(N, K)")
            state["order"] = permutation(order, realization.num_users)
        else:
            self._take_streams(realization, streams, order)
        state["power_w"], beams = self._spent_power(), self._all_beams(realization)
        if (factors := within_budgets(realization, beams, state.get("streams"), self.power_w)) is not None:
            state.update(self._scaled_beams(factors))
            state["power_w"], beams = self._spent_power(), self._all_beams(realization)
        surfaces, effective = self._set_surfaces(realization, phases, configuration, beams)
        state["_surfaces"], state["phases"], state["coefficients"] = surfaces, surfaces.phases, surfaces.coefficients
        if configuration is not None and not realization._by_phases:
            self._add_design_field("configuration")
        state["_scored_on"] = realization._token, realization._fixed_phases
        self._score(realization, effective, beams)
        state["history"] = _checks.frozen_array("history", [self.value] if history is None else history, float)
        if self.history.ndim != 1:
            raise ValueError(f"history has shape {self.history.shape}: give one number per iteration")
        state["upper_bound"] = None if upper_bound is None else _checks.finite("upper_bound", upper_bound)

    @cached_property
    def streams(self) -> Index:
        """(S,) the user of each column of ``beamformers``, or −1 for one that carries no data."""
        return _checks.indices("streams", range(len(self.rates)), len(self.rates))

    @cached_property
    def sinr(self) -> Real:
        """(S,) or (F, S) each stream's linear SINR, at the decoder that limits its user's rate. Under OMA it is that
        while the stream is sent, and under RSMA these are the private streams."""
        return self._shaped(self._reception.sinr[:, : len(self.streams)])

    @cached_property
    def combiners(self) -> Complex:
        """(R, S) MMSE combiners u of norm 1, so that ``uᴴ y`` estimates each stream at its own receiver.

        They are (N, S) in the uplink, and have a first axis of F with subcarriers. A user's own streams are cancelled
        in the order of their columns. A stream that does not arrive has the combiner 0.
        """
        vectors = self._reception.combiners[..., : len(self.streams)]
        vectors = filtered(self._link.filters, vectors) if self._link.filters else vectors
        return self._shaped(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300))

    @property
    def rates_mbps(self) -> Real:
        """(K,) ``rates × bandwidth_hz / (1 + cyclic_prefix)`` in Mbit/s."""
        if self._link.useful_hz is None:
            raise AttributeError("rates_mbps needs a bandwidth: give the network or the realization a bandwidth_hz")
        return self.rates * (self._link.useful_hz / 1e6)

    @cached_property
    def configuration(self) -> Configuration:
        """One array per surface, as its model describes. Empty where the surfaces are left out."""
        return self._surfaces.settings()

    @property
    def clusters(self) -> list[list[int]]:
        """Lists of users in decoding order, within which streams are cancelled. Outside NOMA each user is alone."""
        return [[user] for user in range(len(self.rates))]

    def scattering(self, user: int, subcarrier: int | None = None) -> Complex:
        """The (M, M) Θ_k in ``h[k] = direct[k] + reflected[k] @ Θ_k @ incident``. Zero if the surfaces are left out.

        ``subcarrier`` matters for elements whose reflection changes across the band. By default it is the middle one.
        """
        if subcarrier is not None:
            last = len(self.beamformers) - 1 if self.beamformers.ndim == 3 else 0
            subcarrier = _checks.count("subcarrier", subcarrier, least=0, most=last)
        return self._surfaces.matrix(_checks.count("user", user, least=0, most=len(self.rates) - 1), subcarrier)

    def evaluate(self, realization: Realization, **changes: Any) -> Self:
        """The same design scored on ``realization``, with any of the constructor's arguments changed.

        ``objective``, ``history``, ``status`` and ``agreement`` carry over. ``upper_bound`` does not: it held for other
        channels.
        """
        kept = {name: getattr(self, name) for name in (*self.design_fields, "history", "status")}
        if self.objective != MAX_MIN:
            kept["objective"] = self.objective
        for one, other in ("phases", "configuration"), ("order", "clusters"), ("slot_phases", "slot_configurations"):
            if one in changes or other in changes:  # two ways to say one thing
                kept.pop(one, None), kept.pop(other, None)
        solution = type(self)(realization, **{**kept, **changes})
        if "agreement" in vars(self):
            vars(solution).setdefault("agreement", self.agreement)
        return solution

    @abstractmethod
    def _rates(self, realization: Realization, channels: Complex) -> Real:
        """(K,) rates. An amplifier's noise is scaled into the (K, N) channels, so ``realization.noise_w`` is all."""

    def _decoding(self) -> Decoding:
        """Who decodes what, for a scheme that can be scored by ``receive``."""
        raise UnsupportedProblemError(
            f"{type(self).__name__} has one stream for each user of a narrowband downlink, and no sinr or combiners: "
            "use NOMASolution, OMASolution or SDMASolution"
        )

    def _rates_of_messages(self, rates: Real) -> Real:
        """(K,) from the (G,) rates of the messages of ``_decoding``."""
        return rates

    @cached_property
    def _reception(self) -> Reception:
        link = self._link
        terminals = link.terminals or scalar_terminals(len(self.rates), link.serving)
        beams = link.beams.reshape(-1, *link.beams.shape[-2:])
        sizes = [part.stop - part.start for part in terminals.receivers]
        noise_w = np.repeat(np.broadcast_to(link.noise_w, len(sizes)), sizes)[:, None] / len(beams)
        decoding, users = self._decoding(), len(terminals.senders)
        messages = np.r_[self.streams, users : decoding.times.shape[1]]
        return receive(terminals.oriented(link.channels) @ beams / np.sqrt(noise_w), terminals, messages, decoding)

    def _shaped(self, array: Any) -> Any:
        """Read-only, and with the first axis only where there are subcarriers."""
        array.setflags(write=False)
        return array if self.beamformers.ndim == 3 else array[0]

    def _take_streams(self, realization: Realization, streams: ArrayLike | None, order: ArrayLike | None) -> None:
        layout, state = Layout(realization), self.__dict__
        if self.objective.eavesdroppers:
            raise UnsupportedProblemError(
                "SecrecyRate is not built for user_antennas, the uplink or subcarriers: use another objective"
            )
        state["streams"], state["order"] = (
            checked_streams(realization, self.beamformers, streams),
            orders(order, realization),
        )
        band = ("subcarrier",) * layout.is_wideband
        axes = {name: band + axes for name, axes in self.design_axes.items() if "element" not in axes}
        axes["beamformers"] = (*band, "user_antenna" if layout.is_uplink else "antenna", "stream")
        state["design_axes"] = self.design_axes | axes | {"streams": ("stream",)}
        self._add_design_field("streams")

    def _overheard(self, realization: Realization, snr: Real) -> Real:
        """(K,) the best eavesdropper's rate for what each user is sent, from their (E, streams) received SNRs."""
        return capacity(snr / (1 + snr @ (1 - np.eye(snr.shape[1])))).max(0)

    def _all_beams(self, realization: Realization) -> Complex:
        """(N, streams) beams of all that is sent: the users' own streams, then any others."""
        return self.beamformers

    def _received_w(self, realization: Realization, channels: Complex) -> Real:
        """(K, K) the power at each user's receiver of what is sent for each."""
        if "streams" not in vars(self):
            return powers(channels @ self.beamformers)
        by_column = Layout(realization).terminals.received_w(channels, self.beamformers)
        return by_column @ (self.streams[:, None] == np.arange(realization.num_users))

    def _design(self, realization: Realization, channels: Complex) -> dict[str, Any]:
        """What a CustomObjective reads. Under RSMA, the columns of the common streams come last."""
        beams, sinr = self._link.beams, self._shaped(self._reception.sinr)
        return {
            "sinr": sinr,
            "received_w": Layout(realization).terminals.received_w(channels, beams),
            "channels": channels,
            "beamformers": beams,
            "coefficients": Hardware(realization).with_fixed_coefficients(self.coefficients),
        }

    def _scaled_beams(self, factors: Real) -> dict[str, Complex]:
        """Its beams by name, with each antenna's amplitudes scaled."""
        beams = {}
        for name in self._beam_fields:
            shape = [-1 if axis.endswith("antenna") else 1 for axis in self.design_axes[name]]
            beams[name] = _checks.frozen_array(name, getattr(self, name) * factors.reshape(shape), complex)
        return beams

    def _spent_power(self) -> float:
        total = 0.0
        for name in self._beam_fields:
            total += _checks.energy(name, getattr(self, name))
        return total

    def _set_surfaces(
        self, realization: Realization, phases: ArrayLike | None, configuration: Any, streams: Complex
    ) -> tuple[SurfaceState, EffectiveChannels]:
        return surface_state(realization, phases, configuration, streams)

    def _add_design_field(self, name: str) -> None:
        self.__dict__["design_fields"] = (*self.design_fields, name)

    def _score(self, realization: Realization, effective: EffectiveChannels, beams: Complex) -> None:
        channels, objective = effective.channels, self.objective
        state = self.__dict__
        if effective.noise_w is not realization.noise_w:
            channels = channels * np.sqrt(realization.noise_w / effective.noise_w)[:, None]
        by_streams, scatterings = "streams" in state, self._surfaces.scatterings
        state["_link"] = Received(
            channels,
            beams,
            realization.noise_w,
            realization.sic_residual,
            realization.serving,
            realization.bandwidth_hz and realization.bandwidth_hz / (1 + realization.cyclic_prefix),
            Layout(realization).terminals if by_streams else None,
            Hardware(realization).noise_filters(scatterings) if by_streams and scatterings else [],
        )
        if by_streams:
            rates = self._rates_of_messages(self._reception.rates.mean(0))
        else:
            rates = self._rates(realization, channels)
        if uncounted := [*objective.eavesdroppers, *objective.idle]:
            rates[uncounted] = 0
        rates.setflags(write=False)
        listed = (np.delete(rates, uncounted) if uncounted else rates).tolist()
        state["rates"], state["sum_rate"] = rates, sum(listed)
        state["min_rate"] = state["value"] = min(listed)
        if objective is not MAX_MIN:
            if eavesdroppers := list(objective.eavesdroppers):
                snr = powers(whitened(realization, channels)[eavesdroppers] @ beams)
                rates = rates - self._overheard(realization, snr)
            received_w = design = None
            if objective._sees_received or objective._sees_design:
                true = effective.channels
                if self._link.filters:
                    true = Hardware(realization).scattered(scatterings or (), white=False).channels
                received_w = self._received_w(realization, true) if objective._sees_received else None
                design = self._design(realization, true) if objective._sees_design else None
            fixed_elements, surface_w = realization._fixed
            surfaces = len(self.phases) + fixed_elements, self._surfaces.spent_w + surface_w
            state["_outcome"] = outcome = Outcome(rates, self.power_w, *surfaces, received_w, design)
            state["value"] = objective._value(outcome)
            if violation := objective._violation(outcome):
                state["_violation"], state["status"] = violation, "infeasible"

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
