"""One placement of a network, in which only the fading changes."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Index, Real, Seed
from pyirs.model.realization import Realization
from pyirs.scene.parts.nodes import points
from pyirs.scene.sampling.association import Association
from pyirs.scene.sampling.fading_channels import FadingChannels
from pyirs.scene.sampling.placement import Placement, place
from pyirs.scene.validation import NetworkSettings


class DropChannels(Protocol):
    """Where a drop's slots come from: fading models, or a ray tracer."""

    association: Association

    @property
    def coupling_loss_db(self) -> Real: ...

    def draw(self, rng: np.random.Generator) -> Realization: ...


class Drop:
    """What :meth:`Network.drop` returns: positions, line-of-sight states and shadowing are fixed. Read-only.

    It keeps the settings that the network had when it was made.
    """

    def __init__(self, network: NetworkSettings, rng: Seed = None, positions: ArrayLike | None = None) -> None:
        self._channels: DropChannels = FadingChannels(place(network, rng, positions))

    @classmethod
    def _of(cls, channels: DropChannels) -> "Drop":
        drop = cls.__new__(cls)
        drop._channels = channels
        return drop

    @property
    def _placed(self) -> Placement:
        return self._channels.association.placed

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
        """(K, stations): the direct links' loss, buildings included, less the gains of the antennas at both ends.

        Where the fading is made of paths, the patterns are taken along each: the station's first port, and the mean
        over the user's antennas.
        """
        return self._channels.coupling_loss_db

    @property
    def serving(self) -> Index | None:
        """(K,) each user's station. None where several stations serve a user together."""
        return (
            np.zeros(self.num_users, np.intp) if len(self._placed.stations) == 1 else self._channels.association.serving
        )

    @property
    def service(self) -> Any:
        """(K, stations): whether each station serves each user."""
        return self._channels.association.served.copy()

    def paths(self, user: int, station: int = 0) -> Any:
        """The P rays and the line of sight of one direct link, whose fading must be made of paths, as a CDL is.

        The result has ``delays_s`` and ``powers``, (P,), which add up to 1 without any pattern, and ``departure_deg``
        and ``arrival_deg``, (P, 2) azimuth and zenith. Departure is at the station, also in an uplink.
        """
        user = _checks.count("user", user, least=0, most=self.num_users - 1)
        station = _checks.count("station", station, least=0, most=len(self._placed.stations) - 1)
        return self._channels.paths(user, station)  # type: ignore[attr-defined]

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
        """One slot's channels, with new fading: a :class:`Wideband` if the network has subcarriers.

        Slots are independent, unless the network has a ``user_speed_mps``. Each call then gives the slot after the
        last one.

        Args:
            rng: A seed, a ``numpy.random.Generator`` or None.
        """
        return self._channels.draw(_checks.generator(rng))

    def __repr__(self) -> str:
        placed = self._placed
        return f"<Drop K={len(placed.users)}, stations={len(placed.stations)}, surfaces={len(placed.surfaces)}>"
