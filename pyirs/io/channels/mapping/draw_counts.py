"""How many draws the files hold: those that follow each other, and those that run side by side."""

from collections import defaultdict

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.channels.mapping.formulas import MappingError
from pyirs.io.channels.mapping.links import disagreement
from pyirs.io.channels.mapping.term_readers import TermReader, VariableReader


def count_draws(term_readers: list[TermReader]) -> tuple[int, dict[ArrayFile, int]]:
    """The draws in all and in each file. It tells the readers, which can be read afterwards."""
    readers = [reader for term_reader in term_readers for reader in term_reader.readers]
    _share_numbered_axes(readers)
    counts = _by_file(readers)
    total = _total([term_reader.readers for term_reader in term_readers], counts)
    for term_reader in term_readers:
        term_reader.spread(counts)
    return total, counts


def _share_numbered_axes(readers: list[VariableReader]) -> None:
    """A variable with T1 alone holds for all of T2, whose length its own file gives, or else the other files."""
    numbered = [reader for reader in readers if reader.parts("T").keys() - {"T"}]
    own: dict[ArrayFile, dict[str, VariableReader]] = defaultdict(dict)
    anywhere: dict[str, dict[int, VariableReader]] = defaultdict(dict)
    for reader in numbered:
        for axis, length in reader.parts("T").items():
            first = own[reader.file].setdefault(axis, reader)
            if first.lengths[axis] != length:
                raise disagreement(axis, (first, first.lengths[axis]), (reader, length))
            anywhere[axis][length] = reader
    in_series = len({reader.term for reader in numbered}) < len(numbered)  # then each file may have its own lengths
    for axis, givers in anywhere.items():
        if len(givers) > 1 and not (in_series and all(axis in axes for axes in own.values())):
            raise disagreement(axis, *[(reader, length) for length, reader in givers.items()][:2])
    for reader in numbered:
        lengths = {axis: next(iter(givers)) for axis, givers in sorted(anywhere.items())}
        reader.share_draws(lengths | {axis: giver.lengths[axis] for axis, giver in own[reader.file].items()})


def _by_file(readers: list[VariableReader]) -> dict[ArrayFile, int]:
    """A variable without T holds for all of its file's draws. A file without T is one draw."""
    timed: dict[ArrayFile, VariableReader] = {}
    for reader in readers:
        if "T" in reader.sizes and reader.sizes["T"] != (first := timed.setdefault(reader.file, reader)).sizes["T"]:
            raise disagreement("T", (first, first.sizes["T"]), (reader, reader.sizes["T"]))
    return {reader.file: timed[reader.file].sizes["T"] if reader.file in timed else 1 for reader in readers}


def _total(found: list[list[VariableReader]], counts: dict[ArrayFile, int]) -> int:
    """Files with the same variables follow each other. Files with other variables run beside them."""
    series: dict[ArrayFile, list[VariableReader]] = {}
    for readers in found:
        files = {reader.file for reader in readers}
        for other in {id(group): group for reader in readers if (group := series.get(reader.file))}.values():
            if odd := [reader.file for reader in (*readers, *other) if reader.file in files ^ {p.file for p in other}]:
                raise MappingError(
                    f"{odd[0].name} has only one of {readers[0].term.name!r} and {other[0].term.name!r}, which another "
                    "file has together: give files that hold the same variables, or that share none"
                )
        series.update(dict.fromkeys(files, readers))
    totals = [
        (readers[0], sum(counts[reader.file] for reader in readers))
        for readers in found
        if len(readers) > 1 or "T" in readers[0].sizes
    ]
    for total in totals:
        if total[1] != totals[0][1]:
            raise disagreement("T", totals[0], total)
    return totals[0][1] if totals else 1
