"""Caches what repeats in the draws of an unchanged scene with one station. The channels stay the same, bit for bit.

Only scenes of built-in parts qualify, since only their results follow from their settings alone.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pyirs._arrays import Complex
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.scene import settings
from pyirs.scene.parts.surfaces import StarIRS
from pyirs.scene.propagation.fading import runs
from pyirs.scene.propagation.geometry import line_of_sight
from pyirs.scene.propagation.links import LinkRecord
from pyirs.scene.sampling.single_station_draw import SingleStationDraw, joined
from pyirs.scene.settings import Settings
from pyirs.scene.validation import NetworkSettings

MAX_GAINS = 2**18
DRAWS_BEFORE_CACHING = 10  # about as many as filling the cache costs
HOOKS = ("link", "place", "reflection", "element_positions", "pattern", "__call__", "loss_db", "sample")

# Kept beside the networks, so that copying, comparing or sending one is the same before and after a draw.
_entries: "WeakKeyDictionary[Any, _Entry]" = WeakKeyDictionary()


def cached_draw(network: NetworkSettings, rng: np.random.Generator) -> Realization | None:
    """None unless ``draw`` has cached the scene as it is now."""
    entry = _entries.get(network)
    if entry is None or entry.first is None or entry.revision is not settings.revision or not entry.holds(network):
        return None
    direct, incident, reflected = (
        entry.gaussians.draw(rng) if entry.gaussians else SingleStationDraw(network, rng).channels()
    )
    return entry.first.derive(direct=direct, incident=incident, reflected=reflected)


def draw(network: NetworkSettings, rng: np.random.Generator) -> Realization:
    """A scene is cached once it has stayed the same for some draws, so that a changing one pays nothing."""
    revision, entry = settings.revision, _entries.get(network)
    if entry is None or entry.revision is not revision or not entry.holds(network):
        _entries[network] = _Entry(revision)
    elif not entry.filled:
        drawn, entry.draws = SingleStationDraw(network, rng).realization(), entry.draws + 1
        if entry.draws >= DRAWS_BEFORE_CACHING:
            entry.fill(network, drawn)
        return drawn
    return SingleStationDraw(network, rng).realization()


class _Entry:
    """What is known of a network at one revision.

    Attributes:
        first: The layout of a realization whose settings all later ones share, if they do.
        gaussians: Set where nothing but the fading is random.
    """

    draws = 1
    filled = False
    first: Layout | None = None
    gaussians: "_ScaledGaussians | None" = None
    _hooks: Sequence[tuple[type, str, Any]] = ()

    def __init__(self, revision: object) -> None:
        self.revision = revision

    def fill(self, network: NetworkSettings, drawn: Realization) -> None:
        self._pairs, self.filled = [*chain(*network.links.items())], True
        antennas, elements = drawn.num_antennas, drawn.num_elements
        if drawn.num_users * (antennas + elements) + antennas * elements > MAX_GAINS:
            return
        with suppress(_NotCacheable):
            self._hooks = _hooks(network)
            with suppress(_NotCacheable):
                self.gaussians = _ScaledGaussians(network, drawn)
            if self.gaussians or not any(
                isinstance(each, StarIRS) for each in network.surfaces
            ):  # whose sides may change
                self.first = Layout(Layout(drawn).derive())  # the caller keeps the original, and may cache much on it

    def holds(self, network: NetworkSettings) -> bool:
        """Against the changes that are no assignments: a patched class, and an edit within ``links``."""
        for kind, name, function in self._hooks:
            if getattr(kind, name) is not function:
                return False
        if not self.filled or not (network.links or self._pairs):
            return True
        return [*map(id, chain(*network.links.items()))] == [*map(id, self._pairs)]


class _NotCacheable(Exception):
    pass


class _NoRandomNumbers:
    def __getattr__(self, name: str) -> Any:
        raise _NotCacheable


class _ScaledGaussians:
    """Each gain is ``(spread * normal + mean) * amplitude``, over the real and imaginary parts of all three arrays."""

    def __init__(self, network: NetworkSettings, first: Realization) -> None:
        self._shapes = [array.shape for array in Layout(first).links.values()]
        self._edges = np.cumsum([math.prod(shape) for shape in self._shapes]).tolist()
        records: list[LinkRecord] = []
        groups, self._count = [], 0
        for geometries, fadings, amplitudes in SingleStationDraw(network, _NoRandomNumbers(), records).groups():  # type: ignore[arg-type]
            terms = np.concatenate([self._terms(*run) for run in runs(fadings, geometries)])
            terms[..., 3] = np.array(amplitudes)[:, None, None]
            groups.append(terms)
        if not all(record.pattern_gain for record in records):  # each draw should warn of that
            raise _NotCacheable
        order, self._spread, self._mean, self._amplitude = np.concatenate(
            [array.reshape(-1, 4) for array in joined(groups)]
        ).T.copy()
        self._order = None if self._count == len(order) and (np.diff(order) == 1).all() else order.astype(np.intp)

    def _terms(self, mixture: Any, links: Any) -> Any:
        """(receiving, transmitting, real or imaginary, 4): which normal number, its spread, the mean, and a blank."""
        scattered, correlated, wavefront = mixture
        if correlated:
            raise _NotCacheable
        receiving, transmitting = links[0].shape
        terms = np.zeros((len(links) * receiving, transmitting, 2, 4))
        if scattered:
            terms[..., 0] = self._count + np.arange(terms.size // 4).reshape(terms.shape[:-1])
            terms[..., 1] = math.sqrt(scattered / 2)
            self._count += terms.size // 4
        if scattered < 1:
            mean = line_of_sight(links, wavefront, math.sqrt(1 - scattered))
            terms[..., 2] = np.stack([mean.real, mean.imag], axis=-1)
        return terms

    def draw(self, rng: np.random.Generator) -> tuple[Complex, Complex, Complex]:
        parts = rng.standard_normal(self._count) if self._count else np.zeros(1)
        if self._order is not None:
            parts = parts.take(self._order)
        parts *= self._spread
        parts += self._mean
        parts *= self._amplitude
        parts.setflags(write=False)
        gains, (first, second, _), (direct, incident, reflected) = parts.view(complex), self._edges, self._shapes
        return gains[:first].reshape(direct), gains[first:second].reshape(incident), gains[second:].reshape(reflected)


def _hooks(network: NetworkSettings) -> list[tuple[type, str, Any]]:
    """The methods that a draw calls, by class. Refuses a scene that has any of the user's own."""
    hooks = set()
    for part in _parts(network):
        kind = type(part)
        if not kind.__module__.startswith("pyirs.") or vars(part).keys() & HOOKS:
            raise _NotCacheable
        for name in set(HOOKS).intersection(dir(kind)):
            if not settings.is_built_in(function := getattr(kind, name)):
                raise _NotCacheable
            hooks.add((kind, name, function))
    return list(hooks)


def _parts(part: Any) -> Iterator[Any]:
    """An amplitude is left out: it is handed on to the optimizers, and a draw never calls it."""
    if isinstance(part, Settings):
        yield part
        for name, value in vars(part).items():
            if name in part._rules and name != "amplitude":
                yield from _parts(value)
    elif isinstance(part, tuple | dict):
        for value in part.values() if isinstance(part, dict) else part:
            yield from _parts(value)
    elif callable(part):
        raise _NotCacheable
