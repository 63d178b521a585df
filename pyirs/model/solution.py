"""A design, with the rates that it achieves."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Immutable, Index, Real
from pyirs.model.rates import noma_rates, oma_rates, rsma_rates, sdma_rates
from pyirs.model.realization import Realization, check_realization

Status = Literal["converged", "max_iterations", "infeasible"]
STATUSES = get_args(Status)
ROUNDING = 1e-9  # how far a design may pass a limit


class Solution(Immutable, ABC):
    """A feasible design, scored on a realization. Immutable.

    Build the subclass for your access scheme. Rates are always computed from the design, and a design
    over the power budget or off its surface's phase levels is refused.

    Args:
        realization: The channels to score on.
        phases: (M,) radians, stored in [0, 2π). Empty to leave the surfaces out.
        beamformers: (N, K) in √W. Column k carries user k's stream.
        order: (K,) user indices, from first decoded to last. By default 0, 1, ...; only NOMA's rates depend on it.
        history: The objective at each iteration. By default ``[min_rate]``.
        status: ``"converged"``, ``"max_iterations"``, or ``"infeasible"`` for a demand that was not met.
        upper_bound: A ``min_rate`` that no design can beat, in bit/s/Hz, or None.

    Attributes:
        coefficients: (M,) complex reflections that the phases give.
        rates: (K,) bit/s/Hz, by user.
        min_rate: The least of ``rates``.
        sum_rate: The sum of ``rates``.
        power_w: The transmit power that the design spends, in watts.
    """

    design_fields: ClassVar[tuple[str, ...]] = ("phases", "beamformers", "order")
    """The names of the arrays that make up the design: each is an attribute and an argument of the constructor."""

    phases: Real
    coefficients: Complex
    beamformers: Complex
    order: Index
    rates: Real
    min_rate: float
    sum_rate: float
    power_w: float
    history: Real
    status: Status
    upper_bound: float | None

    def __init__(
        self,
        realization: Realization,
        *,
        phases: ArrayLike,
        beamformers: ArrayLike,
        order: ArrayLike | None = None,
        history: ArrayLike | None = None,
        status: Status = "converged",
        upper_bound: float | None = None,
    ) -> None:
        check_realization(realization)
        _checks.one_of("status", status, STATUSES)
        beamformers = _checks.frozen_array("beamformers", beamformers, complex)
        _checks.shaped("beamformers", beamformers, (realization.num_antennas, realization.num_users), "(N, K)")
        phases, coefficients, channels = _apply(realization, phases)
        state = self.__dict__
        state.update(phases=phases, coefficients=coefficients, beamformers=beamformers, status=status)
        state.update(order=_permutation(order, realization.num_users), power_w=self._spent_power())
        if self.power_w > realization.power_w * (1 + ROUNDING):
            raise ValueError(
                f"beamformers spend {self.power_w!r} W: scale them to the power budget, {realization.power_w!r} W"
            )
        rates = self._rates(realization, channels)
        listed = rates.tolist()
        for array in (phases, coefficients, rates):
            array.setflags(write=False)
        state.update(rates=rates, min_rate=min(listed), sum_rate=sum(listed))
        state["history"] = _checks.frozen_array("history", [self.min_rate] if history is None else history, float)
        if self.history.ndim != 1:
            raise ValueError(f"history has shape {self.history.shape}: give one number per iteration")
        state["upper_bound"] = None if upper_bound is None else _checks.finite("upper_bound", upper_bound)

    def evaluate(self, realization: Realization, **changes: Any) -> Self:
        """The same design scored on ``realization``, with any of the constructor's arguments changed.

        ``history`` and ``status`` carry over. ``upper_bound`` does not, since it held for other channels.
        """
        kept = {name: getattr(self, name) for name in (*self.design_fields, "history", "status")}
        return type(self)(realization, **{**kept, **changes})

    @abstractmethod
    def _rates(self, realization: Realization, channels: Complex) -> Real: ...

    def _spent_power(self) -> float:
        return _checks.energy("beamformers", self.beamformers)

    def __repr__(self) -> str:
        rates = ", ".join(f"{rate:.4g}" for rate in self.rates)
        bound = "" if self.upper_bound is None else f", upper_bound={self.upper_bound:.6g}"
        return (
            f"<{type(self).__name__} {self.status}, min_rate={self.min_rate:.6g}{bound}, "
            f"rates=[{rates}] bit/s/Hz, power_w={self.power_w:.4g}>"
        )


class NOMASolution(Solution):
    """Superposed streams, cancelled one after another in ``order``.

    ``R_t = log2(1 + min_k SINR[k, t])`` over user t and all users after it, where
    ``SINR[k, t] = |h_k w_t|² / (Σ_later |h_k w_i|² + sic_residual Σ_earlier |h_k w_i|² + σ²)``.
    """

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        return noma_rates(channels, self.beamformers, self.order, realization.noise_w, realization.sic_residual)


class SDMASolution(Solution):
    """Every other stream is noise: ``R_k = log2(1 + |h_k w_k|² / (Σ_{i ≠ k} |h_k w_i|² + σ²))``."""

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        return sdma_rates(channels, self.beamformers, realization.noise_w)


class RSMASolution(Solution):
    """One common stream, which all users decode and cancel, beside private streams as in SDMA.

    ``R_k = common_shares[k] R_c + (private rate)``, with ``R_c = log2(1 + min_k |h_k w_c|² / (Σ_i |h_k w_i|² + σ²))``.
    The minimum leaves out users who have neither a share nor a private stream.

    Args:
        common_beamformer: (N,) in √W. It counts towards the power budget.
        common_shares: (K,) shares of the common rate. Their sum is at most 1.
        **design: As for :class:`Solution`.
    """

    design_fields = (*Solution.design_fields, "common_beamformer", "common_shares")
    common_beamformer: Complex
    common_shares: Real

    def __init__(
        self, realization: Realization, *, common_beamformer: ArrayLike, common_shares: ArrayLike, **design: Any
    ) -> None:
        check_realization(realization)
        common = _checks.frozen_array("common_beamformer", common_beamformer, complex)
        _checks.shaped("common_beamformer", common, (realization.num_antennas,), "(N,)")
        shares = _shares("common_shares", common_shares, realization.num_users)
        self.__dict__.update(common_beamformer=common, common_shares=shares)
        super().__init__(realization, **design)

    def _spent_power(self) -> float:
        return super()._spent_power() + _checks.energy("common_beamformer", self.common_beamformer)

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        design = self.beamformers, self.common_beamformer, self.common_shares
        return rsma_rates(channels, *design, realization.noise_w, realization.sic_residual)


class OMASolution(Solution):
    """One time slot per user: ``R_k = τ_k log2(1 + |h_k w_k|² / (τ_k σ²))``.

    ``‖w_k‖²`` is user k's power averaged over the frame; within its slot the power is ``‖w_k‖² / τ_k``.

    Args:
        time_shares: (K,) slot lengths τ. Their sum is at most 1.
        slot_phases: (K, M) phases, row k for user k's slot, or None where ``phases`` serves all slots.
            With them, ``phases`` is the first slot's row.
        **design: As for :class:`Solution`.
    """

    design_fields = (*Solution.design_fields, "time_shares", "slot_phases")
    time_shares: Real
    slot_phases: Real | None

    def __init__(
        self, realization: Realization, *, time_shares: ArrayLike, slot_phases: ArrayLike | None = None, **design: Any
    ) -> None:
        check_realization(realization)
        if slot_phases is not None:
            rows = _checks.frozen_array("slot_phases", slot_phases, float)
            _checks.shaped("slot_phases", rows, (realization.num_users, realization.num_elements), "(K, M)")
            slot_phases = _checks.frozen_array("slot_phases", [realization._wrap(row)[0] for row in rows], float)
        shares = _shares("time_shares", time_shares, realization.num_users)
        self.__dict__.update(time_shares=shares, slot_phases=slot_phases)
        super().__init__(realization, **design)

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        if self.slot_phases is not None:
            if not np.array_equal(self.phases, self.slot_phases[0]):
                raise ValueError("phases differ from slot_phases[0]: give the first slot's row as phases")
            channels = np.array([_apply(realization, row)[2][user] for user, row in enumerate(self.slot_phases)])
        return oma_rates(channels, self.beamformers, self.time_shares, realization.noise_w)


def _apply(realization: Realization, phases: ArrayLike) -> tuple[Real, Complex, Complex]:
    """The phases in [0, 2π), their coefficients and the combined channels."""
    angles, coefficients = realization._reflect(phases)
    for surface in realization.surfaces if len(angles) else ():
        if surface.bits is not None:
            error = np.abs(realization.quantize(angles) - angles)
            if np.minimum(error, 2 * np.pi - error).max() > ROUNDING:
                raise ValueError("phases lie off the levels of a B-bit surface: round them with realization.quantize")
            break
    return angles, coefficients, realization._combine(coefficients)


def _permutation(order: ArrayLike | None, users: int) -> Index:
    given = np.arange(users) if order is None else np.asarray(order)
    if given.ndim != 1 or given.dtype.kind not in "iuf" or sorted(given.tolist()) != list(range(users)):
        raise ValueError(f"order={order!r} is not a permutation: list each of the users 0 to {users - 1} once")
    indices = given.astype(np.intp)
    indices.setflags(write=False)
    return indices


def _shares(name: str, value: ArrayLike, users: int) -> Real:
    shares = _checks.frozen_array(name, value, float)
    _checks.shaped(name, shares, (users,), "(K,)")
    if not (shares.min() >= 0 and shares.sum() <= 1 + ROUNDING):
        raise ValueError(f"{name}={shares} are not shares: give numbers of at least 0 whose sum is at most 1")
    return shares
