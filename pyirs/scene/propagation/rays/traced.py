"""A network whose links are traced through a scene."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Seed
from pyirs._mistakes import warn_once
from pyirs._sources import DrawsInBlocks
from pyirs.model.realization import Realization
from pyirs.plots.layout import plot_layout
from pyirs.plots.maps import plot_outlines
from pyirs.scene import settings
from pyirs.scene.added_settings import AddedSettings, added
from pyirs.scene.drop import Drop
from pyirs.scene.inspection.budget import LinkBudget
from pyirs.scene.inspection.layout_shapes import layout_shapes
from pyirs.scene.network import Network
from pyirs.scene.parts.nodes import points
from pyirs.scene.propagation.rays.backend import lock
from pyirs.scene.propagation.rays.chains import Search
from pyirs.scene.propagation.rays.channels import TracedChannels, trace
from pyirs.scene.propagation.rays.materials import checked_materials, with_materials
from pyirs.scene.propagation.rays.meshes import Meshes
from pyirs.scene.propagation.rays.mistakes import SIONNA_HZ, warn_of_edges, warn_of_positions, warn_of_scenery
from pyirs.scene.propagation.rays.scenery import Scenery, is_loaded, outlines, read_scenery
from pyirs.scene.propagation.rays.terrain import follows_terrain, levelled
from pyirs.scene.propagation.rays.tracer import Tracer, tracer_for
from pyirs.scene.sampling.placement import known_sizes, place
from pyirs.scene.validation import has_own_coupling, surface_pairs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_RAYS = 10**8
MAX_BOUNCES = 8
MAX_BATCH = 250
MAX_BATCH_GAINS = 2**23
SHARED = (  # with the network
    *("base_station", "base_stations", "users", "surfaces"),
    *("frequency_hz", "noise_dbm", "sic_residual", "association", "user_gain_dbi"),
)


@dataclass(eq=False, repr=False)
class RayTraced(AddedSettings, DrawsInBlocks):
    """A network whose links are traced by Sionna RT, with bounces. It goes wherever a :class:`Network` does.

    Each link is ``Σ gain exp(-2πj f delay) sqrt(G_tx G_rx) a_rx(arrival) a_tx(departure)ᵀ`` over its paths, at a
    subcarrier's offset f, with the network's own steering vectors a and element patterns G. The paths replace the
    network's ``direct``, ``incident`` and ``reflected``, and its ``links`` only say which surfaces light each other.
    Its other settings can be read and assigned here too.

    It needs the extra ``rays``, and LLVM 19.

    Args:
        network: The stations, surfaces and users, in the scene's coordinates.
        scene: A Mitsuba ``.xml`` file, the name of a built-in scene such as ``"munich"``, a ``sionna.rt.Scene``, or
            None for empty space. A file is read once; a loaded scene is read at each call, and never changed.
            The frequency is always the network's.
        rays: How many each station and surface shoots to find the walls that it lights. More find smaller walls.
        bounces: The most steps on one path, 0 to 8: reflections, walls crossed and an edge, together.
        diffraction: Whether a path may bend once, at an edge where two triangles of one mesh meet at an angle.
        edge_diffraction: Whether, under ``diffraction``, it may also bend at the free edge of a mesh.
        transmission: Whether a path may cross walls. Each triangle is a slab of its material's thickness.
        materials: Replaces the scene's, as ``{name: new}``. The new one is an ITU type such as ``"brick"``, or a
            mapping with any of ``itu_type``, ``relative_permittivity``, ``conductivity`` (S/m) and ``thickness`` (m).
    """

    network: Network
    _: KW_ONLY
    scene: Any
    rays: int = 1_000_000
    bounces: int = 3
    diffraction: bool = False
    edge_diffraction: bool = False
    transmission: bool = False
    materials: Mapping[str, Any] | None = None

    _added: ClassVar = {"diffraction": False, "edge_diffraction": False, "transmission": False, "materials": None}
    _rules: ClassVar = {
        "network": settings.instance(Network, "presets.paper()"),
        "rays": lambda name, value: _checks.count(name, value, least=2, most=MAX_RAYS),
        "bounces": lambda name, value: _checks.count(name, value, least=0, most=MAX_BOUNCES),
        **dict.fromkeys(("diffraction", "edge_diffraction", "transmission"), _checks.flag),
        "materials": settings.optional(checked_materials),
    }
    _elsewhere: ClassVar = {
        **Network._elsewhere,
        **dict.fromkeys(("direct", "incident", "reflected", "links", "loss", "fading"), "all links are traced"),
        "max_depth": "set bounces",
        "samples_per_src": "set rays",
        "refraction": "set transmission",
    }
    _tolerance = 1e-3  # of a resume: the reflections come in single precision

    def __post_init__(self) -> None:
        tracer_of(self)  # refuses settings that clash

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
        channels = trace_draw(self, rng)
        return LinkBudget(channels.records(), channels.association)

    def plot(self, *, ax: "Axes | None" = None, rng: Seed = 0) -> "Axes":
        """The layout of ``draw(rng)`` from above, with the buildings' outlines at the users' height."""
        channels = trace_draw(self, rng)
        ax = plot_layout(layout_shapes(channels.records(), channels.association), ax)
        triangles, users = (scenery := self._scenery()).triangles, points(channels.placed.users)
        if any(follows_terrain(user.position) for user in self.network.users):
            triangles, users = levelled(triangles, scenery), levelled(users[:, None], scenery)[:, 0]
        plot_outlines(ax, outlines(triangles, float(np.median(users[:, 2]))))
        return ax

    @property
    def _batch_size(self) -> int:
        network, (antennas, elements) = self.network, map(sum, known_sizes(self.network))
        rows = sum(
            1 if (array := added(user, "array")) is None else array._size_by_settings() for user in network.users
        )
        gains = (rows * (antennas + elements) + antennas * elements) * (added(network, "subcarriers") or 1)
        if surface_pairs(network) or has_own_coupling(network):
            gains += elements**2
        return min(max(MAX_BATCH_GAINS // gains, 1), MAX_BATCH)

    def _draw_many(self, rngs: Sequence[Seed]) -> list[Realization]:
        return [each.draw() for each in _trace_draws(self, rngs)]

    def _drop_many(self, rngs: Sequence[Seed]) -> list[Drop]:
        if self.network.user_speed_mps:
            raise ValueError("a RayTraced network has no fading for user_speed_mps to correlate: set it to None")
        return [Drop._of(each) for each in _trace_draws(self, rngs)]

    def _stale(self, rngs: Iterable[Seed]) -> bool:
        """Whether version 0.1.0, which took every reflection at 3.5 GHz, gave other channels for any of these."""
        tracer, frequency_hz = tracer_of(self), self.network.frequency_hz
        scenery = with_materials(self._scenery(), added(self, "materials"))
        if tracer.meshes is None or not self.bounces or frequency_hz == SIONNA_HZ:
            return False
        with lock:
            meshes, rngs = Meshes(scenery, scenery.materials_at(frequency_hz), SIONNA_HZ), iter(rngs)
            released = Tracer(scenery, meshes, frequency_hz, tracer.search)
            while placements := [place(self.network, rng) for rng in islice(rngs, self._batch_size)]:
                both = zip(trace(tracer, placements), trace(released, placements), strict=True)
                if not all(now.agrees_with(then, self._tolerance) for now, then in both):
                    return True
        return False

    def _scenery(self) -> Scenery:
        return self._file or read_scenery(self.scene)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {repr(self.network)[1:-1]}, in {self._file or 'a loaded scene'}>"


def tracer_of(traced: RayTraced) -> Tracer:
    """For its settings as they are now. It refuses those that clash."""
    network = traced.network
    if network.wrap_around is not None:
        raise ValueError("a traced scene does not repeat, so RayTraced refuses wrap_around: set it to None")
    if settings.overrides(network, "draw", Network.draw):
        raise TypeError(
            f"RayTraced never calls {type(network).__name__}.draw: override RayTraced.draw, or the entities' place"
        )
    options = {name: added(traced, name) for name in ("diffraction", "edge_diffraction", "transmission")}
    search = Search(traced.rays, traced.bounces, **options)
    if search.edge_diffraction and not search.diffraction:
        raise ValueError("edge_diffraction=True only adds free edges to diffraction: set diffraction=True too")
    if not search.bounces and (search.diffraction or search.transmission):
        raise ValueError("bounces=0 leaves no step for diffraction or transmission: give 1 or more")
    warn_of_scenery(scenery := traced._scenery(), network.frequency_hz, traced)
    tracer = tracer_for(with_materials(scenery, added(traced, "materials")), network.frequency_hz, search)
    warn_of_edges(tracer, traced)
    return tracer


def trace_draw(traced: RayTraced, rng: Seed) -> TracedChannels:
    return _trace_draws(traced, [rng])[0]


def _trace_draws(traced: RayTraced, rngs: Sequence[Seed]) -> list[TracedChannels]:
    placements, tracer = [place(traced.network, rng) for rng in rngs], tracer_of(traced)
    warn_of_positions(tracer, placements[0])
    return trace(tracer, placements)


def _shared(name: str) -> property:
    return property(
        lambda self: getattr(self.network, name),
        lambda self, value: setattr(self.network, name, value),
        doc=":meta private:",
    )


def _shared_unless_own(name: str) -> property:
    """For a setting that is newer than a release, whose name a subclass may use for something of its own."""

    def assign(self: RayTraced, value: Any) -> None:
        if type(self) is RayTraced:
            return setattr(self.network, name, value)
        vars(self)[name] = value
        warn_once(f"pyirs does not read {name} on a subclass of RayTraced: set network.{name} for that", self)

    return property(lambda self: vars(self).get(name, getattr(self.network, name)), assign, doc=":meta private:")


for _name in SHARED:
    setattr(RayTraced, _name, _shared(_name))
for _name in Network._added:
    setattr(RayTraced, _name, _shared_unless_own(_name))
