"""The rates of time division."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.model.hardware import Configuration, EffectiveChannels, Hardware
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization, check_realization
from pyirs.model.solution.base import Solution, capacity, powers, whitened
from pyirs.model.solution.feasibility import shares_by_cell
from pyirs.model.solution.reception import Decoding, every_other_disturbs
from pyirs.model.solution.surface_state import SurfaceState, alike, surface_state
from pyirs.model.tolerance import ROUNDING, SINGLE

NO_TIME = 1e-200


class OMASolution(Solution):
    """One share of the time for each user: ``R_k = τ_k log2(1 + |h_k w_k|² / (τ_k σ²))``.

    ``‖w_k‖²`` is user k's power averaged over the frame; within its share the power is ``‖w_k‖² / τ_k``. Every budget
    holds on average over the frame. Each cell divides a frame of its own, and other cells' streams add their mean
    power to σ². So does artificial noise, which is on throughout the frame.

    With several antennas, ``R_k = τ_k log2 det(I + W_kᴴ H_kᴴ C_k⁻¹ H_k W_k / τ_k)``. With subcarriers this is OFDMA:
    ``time_shares`` is (F, K), and users may also share a subcarrier in time.

    Args:
        time_shares: (K,) shares τ of the frame. Their sum in each cell is at most 1.
        slot_phases: (K, M) phases, row k for user k's time share, or None where one setting serves all.
            With them, ``phases`` is the first row. They need one cell, no eavesdroppers, and an objective
            that does not see the received powers.
        slot_configurations: In place of ``slot_phases``: K configurations.
        **design: As for :class:`Solution`.
    """

    design_axes: ClassVar = {"time_shares": ("user",), "slot_phases": ("user", "element")}
    _separates_in_space = False
    time_shares: Real
    slot_phases: Real | None
    slot_configurations: tuple[Configuration, ...] | None
    _states: Sequence[SurfaceState] = ()

    def __init__(
        self,
        realization: Realization,
        *,
        time_shares: ArrayLike,
        slot_phases: ArrayLike | None = None,
        slot_configurations: Sequence[Sequence[ArrayLike]] | None = None,
        **design: Any,
    ) -> None:
        check_realization(realization)
        users = realization.num_users
        if slot_phases is not None:
            slot_phases = _checks.frozen_array("slot_phases", slot_phases, float)
            _checks.shaped("slot_phases", slot_phases, (users, realization.num_elements), "(K, M)")
        if slot_configurations is not None and len(slot_configurations) != users:
            raise ValueError(
                f"slot_configurations has {len(slot_configurations)} entries: give one for each of the {users} users"
            )
        shares = shares_by_cell("time_shares", time_shares, realization)
        self.__dict__.update(time_shares=shares, slot_phases=slot_phases, slot_configurations=slot_configurations)
        super().__init__(realization, **design)
        if slot_configurations is not None and not realization._by_phases:
            self._add_design_field("slot_configurations")

    def _set_surfaces(
        self, realization: Realization, phases: ArrayLike | None, configuration: Any, streams: Complex
    ) -> tuple[SurfaceState, EffectiveChannels]:
        if self.slot_phases is None and self.slot_configurations is None:
            return super()._set_surfaces(realization, phases, configuration, streams)
        if reason := why_not_dynamic(realization, self.objective):
            raise ValueError(
                f"slot_phases and slot_configurations do not go with {reason}: give one setting for the whole frame"
            )
        users, hardware = realization.num_users, Hardware(realization)
        rows = [None] * users if self.slot_phases is None else self.slot_phases
        while_sent = self._while_sent()
        # Budgets hold over the frame, so no user's setting is checked against them alone.
        unlit = [-np.full(each.elements, each.noise_w) if each.amplifies else None for each in hardware.surfaces]
        found = [
            surface_state(realization, row, setting, while_sent[:, [user]], unlit)
            for user, (row, setting) in enumerate(zip(rows, self.slot_configurations or [None] * users, strict=True))
        ]
        self.__dict__["_states"] = states = [state for state, _ in found]
        first_rows = [states[0].phases] + ([] if rows[0] is None else [hardware.wrap(rows[0])[0]])
        if phases is not None and not any(alike(hardware.wrap(phases)[0], row) for row in first_rows):
            raise ValueError("phases differ from slot_phases[0]: give that row as phases")
        self.__dict__["slot_phases"] = _checks.frozen_array("slot_phases", [state.phases for state in states], float)
        self.__dict__["slot_configurations"] = settings = tuple(state.settings() for state in states)
        spent_w = self._spent_over_frame(realization, settings)
        for surface, watts in zip(hardware.surfaces, spent_w.tolist(), strict=True):
            if watts > surface.power_w * (1 + 10 * SINGLE):
                raise ValueError(f"slot_configurations make a surface spend {watts!r} W: keep to {surface.power_w!r} W")
        if any(watts > each.power_w * (1 + ROUNDING) for each, watts in zip(hardware.surfaces, spent_w, strict=True)):
            self.__dict__["slot_configurations"] = self._turned_down(realization, settings)
            return self._set_surfaces(realization, phases, configuration, streams)
        channels = np.array([effective.channels[user] for user, (_, effective) in enumerate(found)])
        noise_w = np.array(
            [np.broadcast_to(effective.noise_w, users)[user] for user, (_, effective) in enumerate(found)]
        )
        return states[0]._replace(spent_w=float(spent_w.sum())), EffectiveChannels(channels, noise_w)

    def scattering(self, user: int, subcarrier: int | None = None) -> Complex:
        """The (M, M) Θ_k that user k sees: with a setting for each time share, its own."""
        first = super().scattering(user, subcarrier)
        return self._states[int(user)].matrix(int(user)) if self._states else first

    def _while_sent(self) -> Complex:
        """The beamformers while they are sent."""
        return self.beamformers / np.sqrt(np.maximum(self.time_shares, NO_TIME)) * (self.time_shares > 0)

    def _spent_over_frame(self, realization: Realization, settings: Sequence[Configuration]) -> Real:
        """What each surface spends on average."""
        hardware, beams = Hardware(realization), self._while_sent()
        return self.time_shares @ np.array(
            [hardware.spent_w(own, beams[:, [user]]) for user, own in enumerate(settings)]
        )

    def _turned_down(self, realization: Realization, settings: Sequence[Configuration]) -> list[Configuration]:
        """The settings with each amplifier's gain lowered, if need be, to its budget over the frame."""
        pairs = zip(realization.surfaces, self._spent_over_frame(realization, settings).tolist(), strict=True)
        factors = [(surface.power_w / spent_w) ** 0.5 if spent_w > surface.power_w else 1 for surface, spent_w in pairs]
        return [tuple(setting * factor for setting, factor in zip(own, factors, strict=True)) for own in settings]

    def _decoding(self) -> Decoding:
        times = np.atleast_2d(self.time_shares)
        return every_other_disturbs(times.shape[1])._replace(leaks=self._overlaps()[None], times=times)

    def _rates(self, realization: Realization, channels: Complex) -> Real:
        own, noise = powers((channels * self.beamformers.T).sum(1)), realization.noise_w
        if Layout(realization).several_cells or self.objective.eavesdroppers:
            noise = noise * (1 + (powers(whitened(realization, channels) @ self.beamformers) * self._overlaps()).sum(1))
        return self._shared_rates(own / noise)

    def _overheard(self, realization: Realization, snr: Real) -> Real:
        return self._shared_rates(snr / (1 + snr @ self._overlaps().T)).max(0)

    def _shared_rates(self, sinr: Real) -> Real:
        return self.time_shares * capacity(sinr / np.maximum(self.time_shares, NO_TIME))

    def _overlaps(self) -> Real:
        """[t, i]: 1 where stream i is noise during stream t's time share."""
        cells = np.zeros(self.order.shape[-1]) if self._link.serving is None else self._link.serving
        overlaps = (cells[:, None] != cells).astype(float)
        overlaps[:, list(self.objective.eavesdroppers)] = 1
        return overlaps


def why_not_dynamic(realization: Realization, objective: Any) -> str | None:
    """What rules out a setting of the surfaces for each time share, if anything does."""
    if not Layout(realization).is_scalar:
        return "user_antennas, the uplink or subcarriers"
    if Layout(realization).several_cells:
        return "several cells, whose time shares do not line up"
    if objective.eavesdroppers or objective._sees_received or objective._sees_design:
        return "an objective that looks at what users receive outside their own time shares"
    return None
