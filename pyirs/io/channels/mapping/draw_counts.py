"""How many draws the files hold: those that follow each other, and those that run side by side."""

from collections import defaultdict

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.channels.mapping.formulas import MappingError
from pyirs.io.channels.mapping.links import disagreement
from pyirs.io.channels.mapping.term_readers import Piece, Track


def count_draws(tracks: list[Track]) -> tuple[int, dict[ArrayFile, int]]:
    """The draws in all and in each file. It tells the tracks, which can be read afterwards."""
    pieces = [piece for track in tracks for piece in track.pieces]
    _share_numbered_axes(pieces)
    counts = _by_file(pieces)
    total = _total([track.pieces for track in tracks], counts)
    for track in tracks:
        track.spread(counts)
    return total, counts


def _share_numbered_axes(pieces: list[Piece]) -> None:
    """A variable with T1 alone holds for all of T2, whose length its own file gives, or else the other files."""
    numbered = [piece for piece in pieces if piece.parts("T").keys() - {"T"}]
    own: dict[ArrayFile, dict[str, Piece]] = defaultdict(dict)
    anywhere: dict[str, dict[int, Piece]] = defaultdict(dict)
    for piece in numbered:
        for axis, length in piece.parts("T").items():
            first = own[piece.file].setdefault(axis, piece)
            if first.lengths[axis] != length:
                raise disagreement(axis, (first, first.lengths[axis]), (piece, length))
            anywhere[axis][length] = piece
    in_series = len({piece.term for piece in numbered}) < len(numbered)  # then each file may have its own lengths
    for axis, givers in anywhere.items():
        if len(givers) > 1 and not (in_series and all(axis in axes for axes in own.values())):
            raise disagreement(axis, *[(piece, length) for length, piece in givers.items()][:2])
    for piece in numbered:
        lengths = {axis: next(iter(givers)) for axis, givers in sorted(anywhere.items())}
        piece.share_draws(lengths | {axis: giver.lengths[axis] for axis, giver in own[piece.file].items()})


def _by_file(pieces: list[Piece]) -> dict[ArrayFile, int]:
    """A variable without T holds for all of its file's draws. A file without T is one draw."""
    timed: dict[ArrayFile, Piece] = {}
    for piece in pieces:
        if "T" in piece.sizes and piece.sizes["T"] != (first := timed.setdefault(piece.file, piece)).sizes["T"]:
            raise disagreement("T", (first, first.sizes["T"]), (piece, piece.sizes["T"]))
    return {piece.file: timed[piece.file].sizes["T"] if piece.file in timed else 1 for piece in pieces}


def _total(found: list[list[Piece]], counts: dict[ArrayFile, int]) -> int:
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
            raise disagreement("T", totals[0], total)
    return totals[0][1] if totals else 1
