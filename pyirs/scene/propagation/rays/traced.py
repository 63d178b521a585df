"""A network whose links are traced through a scene."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Real, Seed
from pyirs._mistakes import warn_once
from pyirs.model.realization import Realization
from pyirs.plots.layout import plot_layout
from pyirs.plots.maps import plot_outlines
from pyirs.scene import settings
from pyirs.scene.budget import LinkBudget
from pyirs.scene.drop import Drop
from pyirs.scene.entities import is_fixed
from pyirs.scene.network import Network
from pyirs.scene.placement import Placement, known_sizes, place
from pyirs.scene.propagation.links import Trace
from pyirs.scene.propagation.rays.backend import lock
from pyirs.scene.propagation.rays.channels import Channels, ends
from pyirs.scene.propagation.rays.meshes import Meshes
from pyirs.scene.propagation.rays.scenery import Scenery, is_loaded, read_scenery
from pyirs.scene.propagation.rays.tracer import Tracer, tracer_for
from pyirs.scene.service import Service
from pyirs.scene.settings import Settings
from pyirs.scene.sites import points
from pyirs.scene.sketch import sketch

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_RAYS = 10**8
MAX_BOUNCES = 8
MAX_BATCH = 250
MAX_BATCH_GAINS = 2**23
SIONNA_HZ = 3.5e9  # the frequency of a Sionna scene that has not been given one
FAR_FROM_ORIGIN = 2**17  # metres: from here on, single precision moves a corner by more than 5 mm
FAR_FROM_MIDDLE = 20_000  # metres: Sionna then starts a reflected ray over 10 cm off its wall
SHARED = (  # with the network
    *("base_station", "base_stations", "users", "surfaces"),
    *("frequency_hz", "noise_dbm", "sic_residual", "association", "user_gain_dbi"),
)


@dataclass(eq=False, repr=False)
class RayTraced(Settings):
    """A network whose links are traced by Sionna RT, with bounces. It goes wherever a :class:`Network` does.

    Each link is ``Σ gain sqrt(G_tx G_rx) a_rx(arrival) a_tx(departure)ᵀ`` over its line of sight and its mirror
    reflections, with the network's own steering vectors a and element patterns G. The paths replace the network's
    ``direct``, ``incident``, ``reflected`` and ``links``. Its other settings can be read and assigned here too.

    It needs the extra ``rays``, and LLVM 19.

    Args:
        network: The stations, surfaces and users, in the scene's coordinates.
        scene: A Mitsuba ``.xml`` file, the name of a built-in scene such as ``"munich"``, a ``sionna.rt.Scene``, or
            None for empty space. A file is read once; a loaded scene is read at each call, and never changed.
            The frequency is always the network's.
        rays: How many each station and surface shoots to find the walls that it lights. More find smaller walls.
        bounces: The most reflections on one link, 0 to 8.
    """

    network: Network
    _: KW_ONLY
    scene: Any
    rays: int = 1_000_000
    bounces: int = 3

    _rules: ClassVar = {
        "network": settings.instance(Network, "presets.paper()"),
        "rays": lambda name, value: _checks.count(name, value, least=2, most=MAX_RAYS),
        "bounces": lambda name, value: _checks.count(name, value, least=0, most=MAX_BOUNCES),
    }
    _elsewhere: ClassVar = {
        **Network._elsewhere,
        **dict.fromkeys(("direct", "incident", "reflected", "links", "loss", "fading"), "all links are traced"),
        "max_depth": "set bounces",
        "samples_per_src": "set rays",
    }
    _tolerance: ClassVar = 1e-3  # of a resume: the reflections come in single precision

    def __post_init__(self) -> None:
        self._tracer()  # refuses settings that clash

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "scene":
            self._file = None if is_loaded(value) else read_scenery(value)
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        scenery = self._scenery()
        return vars(self) if self._file else {**vars(self), "scene": scenery, "_file": scenery}

    def draw(self, rng: Seed = None) -> Realization:
        """Places every entity and traces every link. A seed gives the same users as it does in the network.

        Args:
            rng: A seed, a ``numpy.random.Generator`` or None.
        """
        return self._draw_many([rng])[0]

    def drop(self, rng: Seed = None) -> Drop:
        """Places every entity and traces every link. Nothing fades, so all of the drop's slots are the same."""
        return self._drop_many([rng])[0]

    def link_budget(self, rng: Seed = 0) -> LinkBudget:
        """Each link's distance, loss and mean SNR in ``draw(rng)``. A link's paths add in power. Print it."""
        return LinkBudget(*self._survey(rng))

    def plot(self, *, ax: "Axes | None" = None, rng: Seed = 0) -> "Axes":
        """The layout of ``draw(rng)`` from above, with the buildings' outlines at the users' height."""
        traces, service = self._survey(rng)
        ax = plot_layout(sketch(traces, service), ax)
        plot_outlines(ax, self._scenery().outlines(float(np.median(points(service.placed.users)[:, 2]))))
        return ax

    @property
    def _batch_size(self) -> int:
        users, (antennas, elements) = len(self.network.users), map(sum, known_sizes(self.network))
        return min(max(MAX_BATCH_GAINS // (users * (antennas + elements) + antennas * elements), 1), MAX_BATCH)

    def _draw_many(self, rngs: Sequence[Seed]) -> list[Realization]:
        return [each.realization() for each in self._channels(rngs)]

    def _drop_many(self, rngs: Sequence[Seed]) -> list[Drop]:
        if self.network.user_speed_mps:
            raise ValueError("a RayTraced network has no fading for user_speed_mps to correlate: set it to None")
        return [TracedDrop(each) for each in self._channels(rngs)]

    def _survey(self, rng: Seed) -> tuple[list[Trace], Service]:
        (channels,) = self._channels([rng])
        return channels.traces(), channels.service

    def _channels(self, rngs: Sequence[Seed]) -> list[Channels]:
        return self._trace([place(self.network, rng) for rng in rngs])

    def _trace(self, placements: Sequence[Placement]) -> list[Channels]:
        with lock:
            tracer = self._tracer()
            for site in (*placements[0].stations, *placements[0].surfaces):
                if tracer.meshes and np.abs(site.position - tracer.origin)[:2].max() > FAR_FROM_MIDDLE:
                    warn_once(
                        f"{site.name} is over {FAR_FROM_MIDDLE / 1e3:g} km from the middle of the scene, where single "
                        "precision loses reflections: check that both have the same coordinates, or crop the scene",
                        site.entity,
                    )
                if is_fixed(site.entity) and tracer.touches(site.position):
                    message = f"{site.name} lies in a wall of the scene, which may shade it: move it 10 cm out"
                    warn_once(message, site.entity)
            return _channels(tracer, placements)

    def _stale(self, rngs: Iterable[Seed]) -> bool:
        """Whether version 0.1.0, which took every reflection at 3.5 GHz, gave other channels for any of these."""
        scenery, tracer, frequency_hz = self._scenery(), self._tracer(), self.network.frequency_hz
        if tracer.meshes is None or not self.bounces or frequency_hz == SIONNA_HZ:
            return False
        with lock:
            meshes, rngs = Meshes(scenery, scenery.materials_at(frequency_hz), SIONNA_HZ), iter(rngs)
            released = Tracer(meshes, scenery.origin, frequency_hz, self.rays, self.bounces)
            while placements := [place(self.network, rng) for rng in islice(rngs, self._batch_size)]:
                both = zip(_channels(tracer, placements), _channels(released, placements), strict=True)
                if not all(now.agrees_with(then, self._tolerance) for now, then in both):
                    return True
        return False

    def _scenery(self) -> Scenery:
        return self._file or read_scenery(self.scene)

    def _tracer(self) -> Tracer:
        network = self.network
        if network.wrap_around is not None:
            raise ValueError("a traced scene does not repeat, so RayTraced refuses wrap_around: set it to None")
        if settings.overrides(network, "draw", Network.draw):
            raise TypeError(
                f"RayTraced never calls {type(network).__name__}.draw: override RayTraced.draw, or the entities' place"
            )
        self._warn_of(scenery := self._scenery())
        return tracer_for(scenery, network.frequency_hz, self.rays, self.bounces)

    def _warn_of(self, scenery: Scenery) -> None:
        ours, theirs = self.network.frequency_hz, scenery.frequency_hz
        only_ours_is_set = theirs == SIONNA_HZ and ours != Network.frequency_hz
        if theirs is not None and not only_ours_is_set and not math.isclose(ours, theirs, rel_tol=1e-7):
            warn_once(
                f"the loaded scene's frequency is {theirs / 1e9:g} GHz, but it is traced at the network's "
                f"frequency_hz={ours:g}: give both the frequency that you mean",
                self,
            )
        if (reach := np.abs(scenery.origin).max()) >= FAR_FROM_ORIGIN:
            warn_once(
                f"the scene lies {reach / 1e3:.0f} km from the origin of its coordinates, where Mitsuba's single "
                f"precision has moved its corners by up to {np.spacing(np.float32(reach)) / 2:.2g} m: "
                "export it with a local origin, and move the network with it",
                self,
            )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {repr(self.network)[1:-1]}, in {self._file or 'a loaded scene'}>"


def _channels(tracer: Tracer, placements: Sequence[Placement]) -> list[Channels]:
    links = [ends(placed) for placed in placements]
    found = iter(tracer.paths(np.concatenate(links)))
    return [Channels(placed, list(islice(found, len(own)))) for placed, own in zip(placements, links, strict=True)]


def _shared(name: str) -> property:
    return property(
        lambda self: getattr(self.network, name),
        lambda self, value: setattr(self.network, name, value),
        doc=":meta private:",
    )


for _name in SHARED:
    setattr(RayTraced, _name, _shared(_name))


class TracedDrop(Drop):
    def __init__(self, channels: Channels) -> None:
        self._placed, self._service = channels.placed, channels.service
        self._power, self._realization = channels.direct_power, channels.realization()

    @property
    def coupling_loss_db(self) -> Real:
        with np.errstate(divide="ignore"):
            return -10 * np.log10(self._power)

    def draw(self, rng: Seed = None) -> Realization:
        _checks.generator(rng)
        return self._realization
