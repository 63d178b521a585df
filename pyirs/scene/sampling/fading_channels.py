"""The channels of one placement under its links' losses and fading, slot after slot."""

import math
from functools import cached_property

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
from pyirs.scene.sampling.placement import Placement
from pyirs.scene.units import SPEED_OF_LIGHT

# Appended to a placement's seed, after the hops' 0, 1 and 2. Released seeds rest on these numbers.
SEEDED_SLOT_KEY, HEADINGS_KEY = 3, 4


class FadingChannels:
    """Draws the three hops' large-scale state once, and their fading in each slot."""

    def __init__(self, placed: Placement) -> None:
        network = placed.network
        self._hops = direct, incident, reflected = [Hop(placed, kind) for kind in KINDS]
        distances = direct.lines.distance[direct.lines.rows].T
        self.association = associate(placed, direct.power.T, incident.power.T, reflected.power.T, distances)
        self._shift = None  # the largest Doppler shift, 2π v T / λ, in radians per slot
        if network.user_speed_mps is not None:
            self._shift = math.tau * network.user_speed_mps * network.slot_s * network.frequency_hz / SPEED_OF_LIGHT
        self._doppler = network.doppler if isinstance(network.doppler, str) and network.doppler in MODELS else None
        self._first: Layout | None = None
        self._slot = 0
        for index, node in enumerate(() if placed.probing else placed.surfaces):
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
        direct, incident, reflected = [fading.draw(rng) for fading in self._fadings]
        self._check_doppler()
        self._slot += 1
        if self._first is None:
            self._first = Layout(self.association.realization(direct, incident, reflected))
        return drawn_with(self._first.derive(direct=direct, incident=incident, reflected=reflected), rng)

    def seeded_slot(self) -> Realization:
        """The slot that the placement's own seed gives."""
        rng = np.random.default_rng([self.association.placed.seed, SEEDED_SLOT_KEY])
        return self.association.realization(*[HopFading(hop).draw(rng) for hop in self._hops])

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
        direct, incident, reflected = self._hops
        return [self._moving(direct, shift), HopFading(incident, FirstOrder(1.0)), self._moving(reflected, shift)]

    def _moving(self, hop: Hop, shift: float) -> HopFading:
        if self._doppler != "jakes":
            return HopFading(hop, FirstOrder(jakes_correlation(shift)))
        seed, users = self.association.placed.seed, len(hop.sinks)
        headings = np.random.default_rng([seed, HEADINGS_KEY]).uniform(0, math.tau, users)
        moves = shift / math.tau * np.c_[np.cos(headings), np.sin(headings), np.zeros(users)]
        return HopFading(hop, Jakes(shift, seed), moves)

    def _check_doppler(self) -> None:
        network, (direct, _, reflected) = self.association.placed.network, self._hops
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
