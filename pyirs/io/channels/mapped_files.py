"""Files and a mapping, checked against each other: the draws that they hold."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import MAX_WHOLE, BadFileError
from pyirs.io.channels.mapping import LINK_AXES, MEANINGS, Mapping, MappingError, parse_mapping
from pyirs.io.channels.tracks import Piece, Track, find_pieces
from pyirs.model.realization import Realization

MAX_DRAWS = 10**8
MAX_DRAW_SIZE = 10**8  # K × M × N
LEVELS = ("power_w", "noise_w", "power_dbm", "noise_dbm")


class Source:
    """``count`` draws with the ``sizes`` K, N and M. Building one reads no channels.

    Only pyirs's ``own`` layout gives a meaning to the variables ``bits`` and ``sic_residual``.
    """

    points = 1

    def __init__(self, files: Sequence[ArrayFile], mapping: Mapping, own: bool = False) -> None:
        self.files = files
        self._settings = ("power_w", "noise_w", *(("bits", "sic_residual") if own else ()))
        links = {
            link: [find_pieces(files, link, term) if term else [] for term in terms]
            for link, terms in parse_mapping(mapping).items()
        }
        found = [pieces for entries in links.values() for pieces in entries if pieces]
        every = [piece for pieces in found for piece in pieces]
        self.sizes = {"K": _users(links), "N": _common("N", every), "M": _common("M", every)}
        self._counts = _draws_by_file(files, every)
        self.count = _total_draws(found, self._counts)
        self._check_limits()
        self._tracks = {link: [self._track(pieces) for pieces in entries] for link, entries in links.items()}
        self._stored: dict[str, Real | None] = {}

    def realization(self, draw: int, settings: dict[str, Any]) -> Realization:
        users, antennas, elements = (self.sizes[axis] for axis in "KNM")
        links = {link: self._link(link, draw) for link in self._tracks}
        if "direct" not in links:
            links["direct"] = np.zeros((users, antennas))
        if not elements:
            links = {"direct": links["direct"], "incident": np.zeros((0, antennas)), "reflected": np.zeros((users, 0))}
        arguments: dict[str, Any] = links | settings
        for name in self._settings:
            if name not in settings and (values := self.stored(name)) is not None:
                arguments[name] = float(values[draw % len(values)])
        if isinstance(bits := arguments.get("bits"), float) and bits.is_integer():
            arguments["bits"] = int(bits) or None
        return (Realization.from_cascade if "cascade" in links else Realization)(**arguments)

    def load_first(self) -> None:
        for link in self._tracks:
            self._link(link, 0)

    def stored(self, name: str) -> Real | None:
        """What the files give for ``power_w``, ``bits`` and the like: one value, or one for each draw."""
        if name not in self._stored:
            by_file = {file: values for file in self.files if (values := _stored(file, name)) is not None}
            self._stored[name] = self._joined(name, by_file) if by_file else None
        return self._stored[name]

    def _joined(self, name: str, by_file: dict[ArrayFile, Real]) -> Real:
        values = np.concatenate(list(by_file.values()))
        if (values == values[0]).all():
            return values[:1]
        if all(len(values) in (1, self._counts.get(file)) for file, values in by_file.items()):
            values = np.concatenate([np.resize(values, self._counts.get(file, 1)) for file, values in by_file.items()])
        if len(values) != self.count:
            raise ValueError(f"{name} in {next(iter(by_file)).name} is neither one number nor one for each draw")
        return values

    def _link(self, link: str, draw: int) -> Any:
        tracks = self._tracks[link]
        shape = (1, *(self.sizes[axis] for axis in LINK_AXES[link][1:]))
        parts = [np.zeros(shape) if track is None else track[draw] for track in tracks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _track(self, pieces: list[Piece]) -> Track | None:
        counts = [self.count] if len(pieces) == 1 else [self._counts[piece.file] for piece in pieces]
        return Track(pieces, counts) if pieces else None

    def _check_limits(self) -> None:
        sizes = self.sizes | {"T": self.count}
        shown = ", ".join(f"{axis} = {size:,}" for axis, size in sizes.items())
        for axis in "KNT":
            if not sizes[axis]:
                raise MappingError(f"the mapping gives {shown}, so there are no {MEANINGS[axis]}")
        if math.prod(max(size, 1) for size in self.sizes.values()) > MAX_DRAW_SIZE or self.count > MAX_DRAWS:
            raise BadFileError(
                f"{self.files[0].name} has {shown}, past the limit of {MAX_DRAW_SIZE:,} for K × M × N or of "
                f"{MAX_DRAWS:,} draws: check the axes, or split the data"
            )


def _common(axis: str, pieces: list[Piece]) -> int:
    """The length of an axis, on which all pieces must agree. One that does not name the axis has the length 1."""
    having = [piece for piece in pieces if axis in LINK_AXES[piece.link]]
    for piece in having:
        if piece.sizes.get(axis, 1) != having[0].sizes.get(axis, 1):
            raise _disagreement(axis, *((each, each.sizes.get(axis, 1)) for each in (having[0], piece)))
    return having[0].sizes.get(axis, 1) if having else 0


def _users(links: dict[str, list[list[Piece]]]) -> int:
    counts = {
        link: sum(_common("K", pieces) if pieces else 1 for pieces in entries)
        for link, entries in links.items()
        if link != "incident"
    }
    if len(set(counts.values())) > 1:
        raise _disagreement("K", *counts.items())
    return next(iter(counts.values()))


def _draws_by_file(files: Sequence[ArrayFile], pieces: list[Piece]) -> dict[ArrayFile, int]:
    """A variable without T holds for all of its file's draws. A file without T is one draw."""
    timed: dict[ArrayFile, Piece] = {}
    for piece in pieces:
        if "T" in piece.sizes and piece.sizes["T"] != (first := timed.setdefault(piece.file, piece)).sizes["T"]:
            raise _disagreement("T", (first, first.sizes["T"]), (piece, piece.sizes["T"]))
    counts = {piece.file: timed[piece.file].sizes["T"] if piece.file in timed else 1 for piece in pieces}
    for file in files:
        if file not in counts and not file.variables.keys() & LEVELS:
            raise MappingError(f"{file.name} has none of the mapped variables: leave it out")
    return counts


def _total_draws(found: list[list[Piece]], counts: dict[ArrayFile, int]) -> int:
    """Files with the same variables follow each other. Files with other variables run beside them."""
    series: dict[ArrayFile, list[Piece]] = {}
    for pieces in found:
        holders = {piece.file for piece in pieces}
        for other in {id(group): group for piece in pieces if (group := series.get(piece.file))}.values():
            if odd := [piece.file for piece in (*pieces, *other) if piece.file in holders ^ {p.file for p in other}]:
                raise MappingError(
                    f"{odd[0].name} has only one of {pieces[0].term.name!r} and {other[0].term.name!r}, which another "
                    "file has together: give files that hold the same variables, or that share none"
                )
        series.update(dict.fromkeys(holders, pieces))
    totals = [
        (pieces[0], sum(counts[piece.file] for piece in pieces))
        for pieces in found
        if len(pieces) > 1 or "T" in pieces[0].sizes
    ]
    for total in totals:
        if total[1] != totals[0][1]:
            raise _disagreement("T", totals[0], total)
    return totals[0][1] if totals else 1


def _disagreement(axis: str, *claims: tuple[object, int]) -> MappingError:
    text = ", but ".join(f"{who} gives {axis} = {size}" for who, size in claims)
    return MappingError(text + " (leave T out of a link that is the same in all draws)" * (axis == "T"))


def _stored(file: ArrayFile, name: str) -> Real | None:
    in_dbm = name.removesuffix("_w") + "_dbm"
    key = name if name in file.variables else in_dbm
    if (variable := file.variables.get(key)) is None:
        return None
    is_vector = variable.read is not None and 0 < variable.size == max(variable.shape, default=1) <= MAX_WHOLE
    if not is_vector or (values := file.read(variable).ravel()).dtype.kind == "c":
        raise ValueError(f"{key} in {file.name} is neither one real number nor one for each draw")
    return values.astype(float) if key == name else 10 ** (np.clip(values.astype(float), -3000, 3000) / 10 - 3)
