"""The channels of one placement under its links' losses and fading, slot after slot."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs._mistakes import warn_once
from pyirs.model.layout import Layout
from pyirs.model.origin import drawn_with
from pyirs.model.realization import Realization
from pyirs.scene.propagation.links import LinkRecord
from pyirs.scene.sampling.association import associate
from pyirs.scene.sampling.doppler import MODELS, FirstOrder, Jakes, first_order_misleads, jakes_correlation
from pyirs.scene.sampling.hop_fading import HopFading
from pyirs.scene.sampling.hops import KINDS, Hop
from pyirs.scene.sampling.placement import BETWEEN_KEY, SEEDED_SLOT_KEY, Placement


def hops_between(placed: Placement) -> dict[tuple[int, int], Hop]:
    """One for each link from surface to surface. Its transmitter stands in for a station."""
    hops = {}
    for source, sink in placed.surface_pairs:
        seed = int(np.random.default_rng([placed.seed, BETWEEN_KEY, source, sink]).integers(2**63))
        ends = replace(placed, stations=[placed.surfaces[source]], surfaces=[placed.surfaces[sink]], seed=seed)
        hops[source, sink] = Hop(ends, "incident")
    return hops


class FadingChannels:
    """Draws the three hops' large-scale state once, and their fading in each slot."""

    def __init__(self, placed: Placement) -> None:
        network = placed.network
        self._hops = direct, incident, reflected = [Hop(placed, kind) for kind in KINDS]
        distances = direct.lines.distance[direct.lines.rows].T
        self.association = associate(placed, direct.power.T, incident.power.T, reflected.power.T, distances)
        self._between = hops_between(placed)
        self._hops += self._between.values()
        self._shift = placed.doppler_shift
        self._doppler = network.doppler if isinstance(network.doppler, str) and network.doppler in MODELS else None
        self._moves = placed.moves if self._doppler == "jakes" else None
        self._first: Layout | None = None
        self._slot = 0
        for index, node in enumerate(() if placed.probing else placed.surfaces):
            if any(index in pair for pair in self._between):
                continue
            if not incident.gain[:, index].any():
                node.warn_of_null("every base station is")
            elif not reflected.gain[index].any():
                node.warn_of_null("every user is")

    @property
    def coupling_loss_db(self) -> Real:
        direct = self._hops[0]
        with np.errstate(divide="ignore"):
            return np.ascontiguousarray((direct.loss_db - 10 * np.log10(direct.gain)).T)

    def draw(self, rng: np.random.Generator) -> Realization:
        gains = [fading.draw_band(rng) for fading in self._fadings]
        self._check_doppler()
        self._slot += 1
        if self.association.frequencies_hz is not None or self._between or any(self.association.couplings):
            return drawn_with(self._realization(gains), rng)
        if self._first is None:
            self._first = Layout(self._realization(gains))
        (direct,), (incident,), (reflected,) = gains
        return drawn_with(self._first.derive(direct=direct, incident=incident, reflected=reflected), rng)

    def seeded_slot(self) -> Realization:
        """The slot that the placement's own seed gives."""
        rng = np.random.default_rng([self.association.placed.seed, SEEDED_SLOT_KEY])
        return self._realization([HopFading(hop).draw_band(rng) for hop in self._hops])

    def paths(self, user: int, station: int) -> Any:
        for group in self._hops[0].groups:
            if len(found := np.flatnonzero((group.receiver == user) & (group.transmitter == station))):
                return group.links.paths(int(found[0]))
        raise ValueError(
            f"the link from station {station} to user {user} has no paths: give it a fading that has them, such as CDL"
        )

    def _realization(self, gains: list[Any]) -> Realization:
        if len(gains[0]) > 1 and (flat := [kind for kind, hop in zip(KINDS, self._hops, strict=False) if hop.is_flat]):
            warn_once(
                f"the fading of the {' and '.join(flat)} links has no delays, so it is the same on every subcarrier: "
                "use TDL, CDL or the clustered model for channels that change across the band",
                self.association.placed.network,
            )
        return self.association.realization(
            gains[0], gains[1], gains[2], dict(zip(self._between, gains[3:], strict=True))
        )

    def records(self) -> list[LinkRecord]:
        return [record for hop in self._hops for record in hop.records()]

    @cached_property
    def _fadings(self) -> list[HopFading]:
        if (shift := self._shift) is None:
            return [HopFading(hop) for hop in self._hops]
        if own := next((own for hop in self._hops for own in hop.own), None):
            raise ValueError(
                f"user_speed_mps cannot correlate {type(own.link.fading).__name__}, whose sample is overridden: "
                "use a built-in fading, or user_speed_mps=None"
            )
        direct, _, reflected, *_ = self._hops
        return [
            self._moving(hop, shift) if hop in (direct, reflected) else HopFading(hop, still=True) for hop in self._hops
        ]

    def _moving(self, hop: Hop, shift: float) -> HopFading:
        if self._doppler != "jakes":
            return HopFading(hop, FirstOrder(jakes_correlation(shift)))
        return HopFading(hop, Jakes(shift, self.association.placed.seed), self._moves)

    def _check_doppler(self) -> None:
        network, (direct, _, reflected, *_) = self.association.placed.network, self._hops
        if self._shift is None:
            if self._doppler and self._slot == 1:
                warn_once(f"doppler={self._doppler!r} changes nothing without a speed: set user_speed_mps", network)
        elif (
            self._doppler is None
            and first_order_misleads(self._shift, self._slot)
            and (direct.scattered.any() or reflected.scattered.any())
        ):
            warn_once(
                "over this many slots, the default first-order process fades far more slowly than users at this "
                'user_speed_mps do, which starves a fair scheduler: pass doppler="jakes", '
                'or doppler="first-order" to keep these channels',
                network,
            )
