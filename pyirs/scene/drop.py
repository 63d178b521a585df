"""One placement of a network, in which only the fading changes."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Index, Real, Seed
from pyirs._mistakes import warn_once
from pyirs.model.origin import drawn_with
from pyirs.model.realization import Realization
from pyirs.scene.doppler import MODELS, FirstOrder, Jakes, first_order_misleads, jakes_correlation
from pyirs.scene.hops import KINDS, Hop
from pyirs.scene.placement import place
from pyirs.scene.propagation.geometry import SPEED_OF_LIGHT
from pyirs.scene.propagation.links import Trace
from pyirs.scene.service import serve
from pyirs.scene.sites import points
from pyirs.scene.slots import Slots
from pyirs.scene.wiring import Scene

# Appended to a drop's seed, after the hops' 0, 1 and 2. Released seeds rest on these numbers.
OWN_SLOT_KEY, HEADINGS_KEY = 3, 4


class Drop:
    """What :meth:`Network.drop` returns: positions, line-of-sight states and shadowing are fixed. Read-only.

    It keeps the settings that the network had when it was made.
    """

    def __init__(self, network: Scene, rng: Seed = None, positions: ArrayLike | None = None) -> None:
        self._placed = placed = place(network, rng, positions)
        self._hops = direct, incident, reflected = [Hop(placed, kind) for kind in KINDS]
        distances = direct.spans.distance[direct.spans.rows].T
        self._service = serve(network, placed, direct.power.T, incident.power.T, reflected.power.T, distances)
        self._shift = _doppler_shift(network)
        self._doppler = network.doppler if isinstance(network.doppler, str) and network.doppler in MODELS else None
        self._drawn = 0
        self._first: Realization | None = None
        for index, site in enumerate(() if placed.probing else placed.surfaces):
            if not incident.gain[:, index].any():
                site.warn_of_shadow("every base station is")
            elif not reflected.gain[index].any():
                site.warn_of_shadow("every user is")

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a Drop is read-only, so {name!r} cannot be set: change the network and drop again")
        super().__setattr__(name, value)

    @property
    def num_users(self) -> int:
        """K."""
        return len(self._placed.users)

    @property
    def coupling_loss_db(self) -> Real:
        """(K, stations): the direct links' loss, buildings included, less the gains of the antennas at both ends."""
        direct = self._hops[0]
        with np.errstate(divide="ignore"):
            return np.ascontiguousarray((direct.loss_db - 10 * np.log10(direct.gain)).T)

    @property
    def serving(self) -> Index | None:
        """(K,) each user's station. None where several stations serve all users together."""
        return np.zeros(self.num_users, np.intp) if len(self._placed.stations) == 1 else self._service.serving

    @property
    def user_positions(self) -> Real:
        """(K, 3) in metres."""
        return points(self._placed.users)

    @property
    def station_positions(self) -> Real:
        """(stations, 3) in metres."""
        return points(self._placed.stations)

    @property
    def surface_positions(self) -> Real:
        """(surfaces, 3) in metres."""
        return points(self._placed.surfaces)

    def draw(self, rng: Seed = None) -> Realization:
        """One slot's channels, with new fading.

        Slots are independent, unless the network has a ``user_speed_mps``. Each call then gives the slot after the
        last one.

        Args:
            rng: A seed, a ``numpy.random.Generator`` or None.
        """
        rng = _checks.generator(rng)
        channels = [slots.draw(rng) for slots in self._slots]
        self._check_doppler()
        self._drawn += 1
        if self._first is None:
            self._first = self._service.realization(*channels)
        return drawn_with(self._first._derived(dict(zip(KINDS, channels, strict=True))), rng)

    def _draw_own(self) -> Realization:
        """The slot that the drop's own seed gives."""
        rng = np.random.default_rng([self._placed.seed, OWN_SLOT_KEY])
        return self._service.realization(*[Slots(hop).draw(rng) for hop in self._hops])

    def _traces(self) -> list[Trace]:
        return [trace for hop in self._hops for trace in hop.traces()]

    @cached_property
    def _slots(self) -> list[Slots]:
        if self._shift is None:
            return [Slots(hop) for hop in self._hops]
        if own := next((own for hop in self._hops for own in hop.own), None):
            raise ValueError(
                f"user_speed_mps cannot correlate {type(own.link.fading).__name__}, whose sample is overridden: "
                "use a built-in fading, or user_speed_mps=None"
            )
        direct, incident, reflected = self._hops
        still = Slots(incident, FirstOrder(1.0))  # neither end moves
        if self._doppler != "jakes":
            correlation = jakes_correlation(self._shift)
            return [Slots(direct, FirstOrder(correlation)), still, Slots(reflected, FirstOrder(correlation))]
        seed = self._placed.seed
        headings = np.random.default_rng([seed, HEADINGS_KEY]).uniform(0, math.tau, self.num_users)
        moves = self._shift / math.tau * np.c_[np.cos(headings), np.sin(headings), np.zeros(self.num_users)]
        return [
            Slots(direct, Jakes(self._shift, seed), moves),
            still,
            Slots(reflected, Jakes(self._shift, seed), moves),
        ]

    def _check_doppler(self) -> None:
        network, (direct, _, reflected) = self._placed.network, self._hops
        if self._shift is None:
            if self._doppler and self._drawn == 1:
                warn_once(f"doppler={self._doppler!r} changes nothing without a speed: set user_speed_mps", network)
        elif (
            self._doppler is None
            and first_order_misleads(self._shift, self._drawn)
            and (direct.scattered.any() or reflected.scattered.any())
        ):
            warn_once(
                "over this many slots, the default first-order process fades far more slowly than users at this "
                'user_speed_mps do, which starves a fair scheduler: pass doppler="jakes", '
                'or doppler="first-order" to keep these channels',
                network,
            )

    def __repr__(self) -> str:
        placed = self._placed
        return f"<Drop K={len(placed.users)}, stations={len(placed.stations)}, surfaces={len(placed.surfaces)}>"


def _doppler_shift(network: Scene) -> float | None:
    """The largest one, ``2π v T / λ``, in radians per slot."""
    if network.user_speed_mps is None:
        return None
    return 2 * math.pi * network.user_speed_mps * network.slot_s * network.frequency_hz / SPEED_OF_LIGHT
