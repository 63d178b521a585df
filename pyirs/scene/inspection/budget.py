"""A network's link budget."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyirs._arrays import Real
from pyirs.model.surfaces.active import ActiveModel
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.scene import units
from pyirs.scene.inspection.budget_warnings import budget_warnings, fraunhofer_distance
from pyirs.scene.propagation.links import LinkRecord
from pyirs.scene.sampling.association import Association
from pyirs.scene.settings import Point

MAX_PRINTED = 100  # rows of a table, for several stations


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


class CellRow(NamedTuple):
    user: str
    station: str
    sinr_db: float


class SurfaceRow(NamedTuple):
    surface: str
    kind: str
    elements: int
    station: str
    behind: tuple[str, ...]


class LinkBudget:
    """What :meth:`Network.link_budget` returns. Print it, or read its rows.

    Attributes:
        links: A named tuple per link: ``transmitter`` and ``receiver`` (names such as ``"users[0]"``), ``distance``
            in metres, ``loss_db``, ``pattern_db`` (both ends' element gains) and ``near_field``.
        users: A named tuple per user: ``user``, ``direct_snr_db`` and ``reflected_snr_db``. Both are for the whole
            power of its station on one antenna, without fading. The second has all elements aligned to this user, and
            lossless; an active surface has its largest equal gain, and adds its noise. Joint stations add in phase.
            Paths over two surfaces count, and a surface's own coupling does not. In the uplink both are for the user's
            whole power and the stations' noise, and joint stations combine what they receive.
        cells: A named tuple per user: ``user``, its ``station`` (``"all"``, or the few that serve it jointly), and
            ``sinr_db`` over the direct links when every station sends its whole power. In the uplink, one user of
            each other cell sends its whole power, as a mean over that cell's users.
        surfaces: A named tuple per surface: ``surface``, ``kind``, ``elements``, its ``station``, and ``behind``,
            the names of the users on the other side of its plane from that station.
        positions: Each entity's (x, y, z) in metres, by name.
        notes: Sentences on what deserves a second look.
    """

    links: tuple[LinkRow, ...]
    users: tuple[UserRow, ...]
    cells: tuple[CellRow, ...]
    surfaces: tuple[SurfaceRow, ...]
    positions: dict[str, Point]
    notes: tuple[str, ...]

    def __init__(self, records: Sequence[LinkRecord], association: Association) -> None:
        placed, gigahertz = association.placed, records[0].geometry.frequency_hz / 1e9
        power = f"Power {span(association.power_dbm)}"
        if association.user_power_dbm is not None:
            power = f"Uplink, users' power {span(association.user_power_dbm)}"
        self._title = f"{power} dBm, noise {span(association.noise_dbm)} dBm, {gigahertz:g} GHz"
        if association.bandwidth_hz is not None:
            self._title += f", {association.bandwidth_hz / 1e6:g} MHz wide"
        self._several = len(placed.stations) > 1
        self._passive = all(isinstance(model, SurfaceModel) for model in association.models)
        self.links = tuple(map(_link_row, records))
        self.users, self.cells = zip(*_user_rows(records, association), strict=True)
        self.surfaces = tuple(_surface_rows(association))
        self.positions = {node.name: node.position for record in records for node in (record.source, record.sink)}
        self.notes = tuple(budget_warnings(records, association))

    def __repr__(self) -> str:
        links = [(f"{row.transmitter} -> {row.receiver}", *row[2:5]) for row in self.links]
        header, users = ["SNR on one antenna", "Direct (dB)", "Surfaces, aligned (dB)"], list[Any](self.users)
        if self._several:
            header += ["Station", "Direct SINR (dB)"]
            users = [(*user, *cell[1:]) for user, cell in zip(self.users, self.cells, strict=True)]
        parts = [
            self._title,
            self._table(("Link", "Distance (m)", "Loss (dB)", "Pattern (dB)"), links, "links"),
            self._table(header, users, "users"),
        ]
        if self.surfaces and (self._several or not self._passive):
            rows = [(*row[:2], str(row.elements), row.station, _few(row.behind)) for row in self.surfaces]
            parts.append(self._table(("Surface", "Kind", "Elements", "Station", "Behind it"), rows, "surfaces"))
        parts.append("\n".join(self._cut([f"Note: {note}" for note in self.notes], "notes")))
        return "\n\n".join(filter(None, parts))

    def _table(self, header: Sequence[str], rows: Sequence[tuple], attribute: str) -> str:
        shown = rows[:MAX_PRINTED] if self._several else rows
        lines = [header, *([each if isinstance(each, str) else f"{each:z.1f}" for each in row] for row in shown)]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        text = ["  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]) for line in lines]
        return "\n".join(text + _more(len(rows) - len(shown), attribute))

    def _cut(self, lines: list[str], attribute: str) -> list[str]:
        return lines[:MAX_PRINTED] + _more(len(lines) - MAX_PRINTED, attribute) if self._several else lines


def span(values: Any) -> str:
    """One number, or the least and the largest of many."""
    low, high = np.min(values), np.max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _more(count: int, attribute: str) -> list[str]:
    return [f"... and {count:,} more in .{attribute}"] * (count > 0)


def _few(names: Sequence[str]) -> str:
    return f"{len(names)} users" if len(names) > 4 else ", ".join(names) or "nobody"


def _link_row(record: LinkRecord) -> LinkRow:
    distance = record.geometry.distance
    near = distance < fraunhofer_distance(record)
    return LinkRow(record.source.name, record.sink.name, distance, record.loss_db, _decibels(record.pattern_gain), near)


def _user_rows(records: Sequence[LinkRecord], association: Association) -> Iterator[tuple[UserRow, CellRow]]:
    placed = association.placed
    gains = {(record.source, record.sink): record.pattern_gain * 10 ** (-record.loss_db / 10) for record in records}

    def amplitudes(sources: Sequence[Any], sinks: Sequence[Any]) -> Any:
        return np.sqrt([[gains.get((source, sink), 0) for source in sources] for sink in sinks]).reshape(
            len(sinks), len(sources)
        )

    direct, incident = (amplitudes(placed.stations, sinks) for sinks in (placed.users, placed.surfaces))
    reflected, own = amplitudes(placed.surfaces, placed.users), association.served
    sizes = np.array([node.size for node in placed.surfaces])
    incident += amplitudes(placed.surfaces, placed.surfaces) * sizes @ incident
    ratios = _downlink if association.user_power_dbm is None else _uplink
    snrs, aligned, sinrs = ratios(association, direct, incident, reflected, sizes)
    for k, user in enumerate(placed.users):
        names = [placed.stations[b].name for b in np.flatnonzero(own[k])]
        station = "all" if len(names) == len(placed.stations) > 1 else ", ".join(names)
        yield (
            UserRow(user.name, _decibels(snrs[k]), _decibels(aligned[k])),
            CellRow(user.name, station, _decibels(sinrs[k])),
        )


def _downlink(association: Association, direct: Real, incident: Real, reflected: Real, sizes: Real) -> tuple[Real, ...]:
    """The (K,) direct SNR, aligned SNR and direct SINR, from the links' amplitudes."""
    sent, own = np.sqrt(units.watts(np.array(association.power_dbm))), association.served
    direct, incident, noise = direct * sent, incident * sent, units.watts(association.noise_dbm)
    gain, added = _amplifiers(association, incident)
    wanted, aligned = (direct * own).sum(1) ** 2, ((reflected * sizes * gain) @ incident * own).sum(1) ** 2
    aligned /= noise + reflected**2 @ (sizes * gain**2 * added)
    return wanted / noise, aligned, wanted / (noise + (direct**2 * ~own).sum(1))


def _uplink(association: Association, direct: Real, incident: Real, reflected: Real, sizes: Real) -> tuple[Real, ...]:
    sent, own = np.sqrt(units.watts(association.user_power_dbm))[:, None], association.served
    received, noise = (direct * sent) ** 2, units.watts(association.noise_dbm)
    aligned = np.zeros(len(direct))
    for k, arriving in enumerate(reflected * sent):
        gain, added = _amplifiers(association, arriving[:, None])
        aligned[k] = (
            ((arriving * sizes * gain) @ incident) ** 2 / (noise + (sizes * gain**2 * added) @ incident**2) @ own[k]
        )
    share = (own / np.maximum(own.sum(0), 1)).max(1)  # of the time in which each user sends
    return (received * own).sum(1) / noise, aligned, (received * own / (noise + share @ (received * ~own))).sum(1)


def _amplifiers(association: Association, incident: Real) -> Real:
    return np.array([_amplifier(*each) for each in zip(association.models, incident, strict=True)]).reshape(-1, 2).T


def _amplifier(model: Any, incident: Any) -> tuple[float, float]:
    """Each element's amplitude gain and added noise, for the amplitudes that reach it from the stations."""
    if not isinstance(model, ActiveModel):
        return 1.0, 0.0
    cap = math.inf if model.max_gain_db is None else 10 ** (model.max_gain_db / 10)
    return math.sqrt(min(cap, model.power_w / model.elements / (incident @ incident + model.noise_w))), model.noise_w


def _surface_rows(association: Association) -> Iterator[SurfaceRow]:
    placed = association.placed
    for index, (node, model) in enumerate(zip(placed.surfaces, association.models, strict=True)):
        behind = tuple(placed.users[k].name for k in np.flatnonzero(association.behind(index)))
        yield SurfaceRow(node.name, model.kind, node.size, association.owner(index).name, behind)


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf
