"""A network's link budget."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyirs.scene.entities import IRS, BaseStation
from pyirs.scene.propagation.geometry import LinkGeometry
from pyirs.scene.propagation.links import Link
from pyirs.scene.settings import Point
from pyirs.scene.sites import Site, offsets
from pyirs.scene.wiring import is_fixed


class Trace(NamedTuple):
    """What happened on one link in one draw."""

    source: Site
    sink: Site
    geometry: LinkGeometry
    link: Link
    loss_db: float
    pattern_gain: float


class LinkRow(NamedTuple):
    transmitter: str
    receiver: str
    distance: float
    loss_db: float
    pattern_db: float
    near_field: bool


class UserRow(NamedTuple):
    user: str
    direct_snr_db: float
    reflected_snr_db: float


class LinkBudget:
    """What :meth:`Network.link_budget` returns. Print it, or read its rows.

    Attributes:
        links: A named tuple per link: ``transmitter`` and ``receiver`` (names such as ``"users[0]"``), ``distance``
            in metres, ``loss_db``, ``pattern_db`` (both ends' element gains) and ``near_field``.
        users: A named tuple per user: ``user``, ``direct_snr_db`` and ``reflected_snr_db``. Both are for the whole
            power on one antenna, without fading; the second has all elements aligned to this user, and lossless.
        positions: Each entity's (x, y, z) in metres, by name.
        notes: Sentences on what deserves a second look.
    """

    links: tuple[LinkRow, ...]
    users: tuple[UserRow, ...]
    positions: dict[str, Point]
    notes: tuple[str, ...]

    def __init__(self, traces: Sequence[Trace], power_dbm: float, noise_dbm: float) -> None:
        self._title = f"Power {power_dbm:g} dBm, noise {noise_dbm:g} dBm, {traces[0].geometry.frequency_hz / 1e9:g} GHz"
        self.links = tuple(map(_link_row, traces))
        self.users = tuple(_user_rows(traces, power_dbm - noise_dbm))
        self.positions = {site.name: site.position for trace in traces for site in (trace.source, trace.sink)}
        self.notes = tuple(_notes(traces))

    def __repr__(self) -> str:
        links = [
            (f"{row.transmitter} -> {row.receiver}", row.distance, row.loss_db, row.pattern_db) for row in self.links
        ]
        parts = [
            self._title,
            _table(("Link", "Distance (m)", "Loss (dB)", "Pattern (dB)"), links),
            _table(("SNR on one antenna", "Direct (dB)", "Surfaces, aligned (dB)"), self.users),
            "\n".join(f"Note: {note}" for note in self.notes),
        ]
        return "\n\n".join(filter(None, parts))


def _link_row(trace: Trace) -> LinkRow:
    distance = trace.geometry.distance
    near = distance < _fraunhofer_distance(trace)
    return LinkRow(trace.source.name, trace.sink.name, distance, trace.loss_db, _decibels(trace.pattern_gain), near)


def _user_rows(traces: Sequence[Trace], snr_db: float) -> Iterator[UserRow]:
    amplitude = {(t.source, t.sink): math.sqrt(t.pattern_gain) * 10 ** (-t.loss_db / 20) for t in traces}
    station = traces[0].source
    reached = [trace.sink for trace in traces if trace.source is station]
    surfaces = [site for site in reached if isinstance(site.entity, IRS)]
    for user in reached[: len(reached) - len(surfaces)]:
        aligned = sum(site.size * amplitude[station, site] * amplitude[site, user] for site in surfaces)
        yield UserRow(user.name, snr_db + 2 * _decibels(amplitude[station, user]), snr_db + 2 * _decibels(aligned))


def _notes(traces: Sequence[Trace]) -> Iterator[str]:
    if not all(is_fixed(site.entity) for trace in traces for site in (trace.source, trace.sink)):
        yield "some entities are placed anew at each draw; this is one placement."
    for trace in traces:
        name = f"{trace.source.name} -> {trace.sink.name}"
        if trace.loss_db < 0:
            yield f"{name} has a negative loss: check the sign, and that the model holds at this distance."
        if trace.geometry.distance < (limit := _fraunhofer_distance(trace)):
            plane = getattr(trace.link.fading, "wavefront", None) == "plane"
            yield f"{name} is in the near field, within {limit:.3g} m" + ': use wavefront="spherical"' * plane + "."
        for site, other in (trace.source, trace.sink), (trace.sink, trace.source):
            if isinstance(site.entity, IRS) and site.directional and trace.pattern_gain == 0 > _side(site, other):
                yield f"{other.name} is behind {site.name}."
        surface, station = trace.source, traces[0].source
        isotropic = not isinstance(surface.entity, BaseStation) and surface.directional is None
        if isotropic and _side(surface, station) * _side(surface, trace.sink) < 0:
            yield (
                f"{trace.sink.name} and base_station are on opposite sides of {surface.name}, "
                "whose isotropic elements serve both: consider element_pattern=CosinePattern()."
            )


def _side(surface: Site, other: Site) -> float:
    """Positive in front of the surface, negative behind it."""
    assert isinstance(surface.entity, IRS)
    return float(np.subtract(other.position, surface.position) @ surface.entity.array.normal)


def _fraunhofer_distance(trace: Trace) -> float:
    """``2 D² / λ`` in metres, where D is the sum of the two arrays' diameters."""
    arrays = offsets(trace.source.elements), offsets(trace.sink.elements)
    diameter = sum(2 * np.linalg.norm(points - points.mean(0), axis=1).max() for points in arrays)
    return 2 * float(diameter) ** 2 * trace.geometry.wavelength


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf


def _table(header: Sequence[str], rows: Sequence[tuple]) -> str:
    lines = [header, *([row[0], *(f"{number:z.1f}" for number in row[1:])] for row in rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join("  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]) for line in lines)
