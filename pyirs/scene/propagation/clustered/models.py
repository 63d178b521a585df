"""The report's three multipath fadings."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from pyirs import _checks
from pyirs._arrays import Complex, Real
from pyirs.scene import settings
from pyirs.scene.propagation.clustered import tables
from pyirs.scene.propagation.clustered.cluster_rays import OFFSETS
from pyirs.scene.propagation.clustered.clusters import RayClusters, draw_clusters, straight_angles
from pyirs.scene.propagation.clustered.large_scale import draw_large_scale
from pyirs.scene.propagation.clustered.ray_links import RayLinks, site_links
from pyirs.scene.propagation.clustered.tap_links import TapLinks
from pyirs.scene.propagation.fading import Fading
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.losses import FreeSpace, terms
from pyirs.scene.propagation.path_links import HopLinks, PathLinks
from pyirs.scene.propagation.tr38901 import ReportLoss

MAX_RAY_LINKS = 2**20
MOST_CLUSTERS = 20
MAX_DELAY_SPREAD_S = 1e-4


class MultipathFading(Fading):
    """A fading that has delays, and so differs across a band."""

    def sample(self, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
        """One draw of the (R, T) gains at the carrier, between vertical isotropic elements."""
        ends = [node.moved(node.position) for node in (geometry._source, geometry._sink)]
        for node in ends:
            node.directional = node.array = None
        first = np.zeros(1, np.intp)
        link = HopLinks(
            kind="direct",
            sources=ends[:1],
            sinks=ends[1:],
            transmitter=first,
            receiver=first,
            site=first,
            starts=geometry.start[None],
            ends=geometry.end[None],
            loss=FreeSpace(),
            has_line_of_sight=None,
            report_state=None,
            frequency_hz=geometry.frequency_hz,
            offsets_hz=np.zeros(1),
            moves=None,
        )
        gains = np.zeros((1, *geometry.shape), complex)
        self._draw(link, rng).add_slot(gains, np.ones(1), 0, rng)
        return gains[0]

    def _path_links(self, links: HopLinks, rng: np.random.Generator) -> PathLinks:
        if not settings.is_built_in(getattr(self.sample, "__func__", None)):
            raise TypeError(
                f"{type(self).__name__} overrides sample, which has no place for delays: subclass Fading for a flat "
                "fading of your own, which may call a TDL's or a CDL's sample"
            )
        return self._draw(links, rng)

    @abstractmethod
    def _draw(self, links: HopLinks, rng: np.random.Generator) -> PathLinks: ...


@dataclass(repr=False)
class Clustered(MultipathFading):
    """The clustered model of 3GPP TR 38.901 (V16.1), section 7.5, on a link whose loss is one of the report's.

    The loss gives the scenario and the line of sight, and an :class:`IndoorUser` gets the report's O2I column. The
    spreads, the K-factor and the loss's shadowing are correlated with each other, and between users who are near each
    other. The antennas' patterns and polarization apply to each ray. :meth:`Drop.paths` lists the rays.
    """

    def sample(self, geometry: LinkGeometry, rng: np.random.Generator) -> Complex:
        """Refused, since this model draws all of a drop's links together."""
        raise TypeError(
            "Clustered draws all of a drop's links together, not one by sample: set it on the network's direct, "
            "incident or reflected link, or use CDL or TDL"
        )

    def _draw(self, links: HopLinks, rng: np.random.Generator) -> PathLinks:
        losses = [term for term in terms(links.loss) if isinstance(term, ReportLoss)]
        if len(losses) != 1 or links.report_state is None:
            raise ValueError(
                f"Clustered fading takes its scenario from one loss of TR 38.901, but the {links.kind} link has "
                f"{links.loss!r}: use UrbanMacro, UrbanMicro, RuralMacro or IndoorOffice, or CDL or TDL fading"
            )
        scenario, (first, shared) = losses[0]._scenario, _site_links(self, links)
        outdoor_los, shadowing_db, sigma_db = links.report_state
        los, receiver = outdoor_los[first] > 0, links.receiver[first]
        indoors = np.array([node.depth > 0 for node in links.sinks])[receiver]
        clusters, shadowing = RayClusters.empty(len(first), MOST_CLUSTERS), np.empty(len(first))
        for state, own in {"LOS": los & ~indoors, "NLOS": ~los & ~indoors, "O2I": indoors}.items():
            if not own.any():
                continue
            site, ends = links.site[first[own]], (links.starts[first[own]], links.ends[first[own]])
            large = draw_large_scale(scenario, state, links.frequency_hz, site, receiver[own], ends, los[own], rng)
            column = tables.parameters(scenario, state, links.frequency_hz)
            clusters.put(own, draw_clusters(column, large, straight_angles(*ends), state == "O2I", rng))
            shadowing[own] = large.shadowing
        drawn = RayLinks(links, clusters, shared, rng)
        drawn.extra_loss_db = -sigma_db * shadowing[shared] - shadowing_db  # in place of the loss's own shadowing
        return drawn


def _site_links(fading: Fading, links: HopLinks) -> Any:
    if len(links.site) > MAX_RAY_LINKS:
        raise ValueError(
            f"{type(fading).__name__} fading is on {len(links.site):,} {links.kind} links, past the limit of "
            f"{MAX_RAY_LINKS:,}: use fewer users, stations or surfaces"
        )
    return site_links(links)


def _profile_name(name: str, value: Any) -> str:
    _checks.one_of(name, value, list("ABCDE"))
    return value


def _delay_spread(name: str, value: Any) -> float:
    if (seconds := _checks.within(name, value, 0, np.inf)) > MAX_DELAY_SPREAD_S:
        raise ValueError(f"{name}={value!r} is past {MAX_DELAY_SPREAD_S:g}: give seconds, such as 100e-9 for 100 ns")
    return seconds


@dataclass(repr=False)
class _DelayLine(MultipathFading):
    profile: str
    _: KW_ONLY
    delay_spread_s: float

    _rules: ClassVar = {"profile": _profile_name, "delay_spread_s": _delay_spread}


@cache
def _delays_and_powers(kind: str, profile: str) -> tuple[Real, Real]:
    """With an RMS delay spread of 1 and a power of 1, which the tables have only roughly."""
    delays, powers_db = np.array(tables.profile(kind, profile)["rows"]).T[:2]
    powers = 10 ** (powers_db / 10)
    powers /= powers.sum()
    return delays / np.sqrt(powers @ (delays - powers @ delays) ** 2), powers


@cache
def _centred_angles(profile: str) -> Real:
    """A CDL's (rows, 4) angles, less their circular means over all rays."""
    table = tables.profile("CDL", profile)
    angles = np.array(table["rows"])[:, 2:]
    phasors = np.exp(1j * np.radians(angles))
    phasors[int(table["specular"]) :] *= np.cos(np.radians(np.outer(OFFSETS, table["ray_spreads"]))).mean(0)
    return angles - np.angle(_delays_and_powers("CDL", profile)[1] @ phasors, deg=True)


@dataclass(repr=False)
class TDL(_DelayLine):
    """A tapped delay line of 3GPP TR 38.901, section 7.7.2: ``H(f) = Σ_n sqrt(p_n) g_n exp(-2πj f τ_n)``.

    Each g is ``CN(0, 1)``, independent for every pair of elements. The first tap of D and E also has a line of sight.

    Args:
        profile: ``"A"``, ``"B"`` or ``"C"`` without line of sight, ``"D"`` or ``"E"`` with it.
        delay_spread_s: The RMS delay spread, to which the profile is scaled, such as ``100e-9``.
    """

    def _draw(self, links: HopLinks, rng: np.random.Generator) -> PathLinks:
        delays, powers = _delays_and_powers("TDL", self.profile)
        first, seed = int(tables.profile("TDL", self.profile)["specular"]), int(rng.integers(2**63))
        return TapLinks(links, delays[first:] * self.delay_spread_s, powers[first:], powers[:first].sum(), seed)


@dataclass(repr=False)
class CDL(_DelayLine):
    """A clustered delay line of 3GPP TR 38.901, section 7.7.1: fixed clusters of 20 rays each, with random phases.

    Its angles are turned so that their power-weighted circular means lie along each link (section 7.7.5.1). The
    antennas' patterns and polarization apply to each ray. The arguments are those of :class:`TDL`.
    """

    def _draw(self, links: HopLinks, rng: np.random.Generator) -> PathLinks:
        table, (chosen, shared) = tables.profile("CDL", self.profile), _site_links(self, links)
        (delays, powers), first = _delays_and_powers("CDL", self.profile), int(table["specular"])
        angles = _centred_angles(self.profile) + straight_angles(links.starts[chosen], links.ends[chosen])[:, None]
        clusters = RayClusters.empty(len(chosen), len(delays) - first)
        clusters.delays_s[:], clusters.powers[:] = delays[first:] * self.delay_spread_s, powers[first:]
        clusters.angles[:], clusters.ray_spreads[:] = angles[:, first:], table["ray_spreads"]
        clusters.specular[:], clusters.specular_angles[:] = powers[:first].sum(), angles[:, 0]
        clusters.xpr_db[:, 0] = table["xpr_db"]
        return RayLinks(links, clusters, shared, rng)
