"""A mapping's formulas on their variables: the sizes that they give, and their values in one draw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyirs.io.arrays.variables import join_complex
from pyirs.io.channels.mapping.axis_columns import without_axes
from pyirs.io.channels.mapping.coupling import MappedCoupling
from pyirs.io.channels.mapping.formulas import JOINS, LINK_AXES, Call, Formula, MappingError, Term
from pyirs.io.channels.mapping.lookup import VariableByFile
from pyirs.io.channels.mapping.term_readers import TermReader, VariableReader

MAX_USERS = 10**5  # with an axis of antennas

AxisLength: TypeAlias = tuple[object, int]  # who gives an axis which length


def _real(function: str, *parts: NDArray[Any]) -> None:
    if any(part.dtype.kind == "c" and part.imag.any() for part in parts):
        raise ValueError(f"{function}(...) is given complex numbers: map a complex variable as it is")


def _complex(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    _real("complex", real, imaginary)
    return join_complex(real.real, imaginary.real)


def _from_db(gain: NDArray[Any]) -> NDArray[Any]:
    _real("db", gain)
    with np.errstate(over="ignore"):
        return 10 ** (gain.real.astype(float) / 20)


_FUNCTIONS: dict[str, Callable[..., NDArray[Any]]] = {"conj": np.conj, "complex": _complex, "db": _from_db}


@dataclass
class BoundCall:
    """A call on its parts. A join also knows each part's length along its axis."""

    link: str
    call: Call
    parts: list["BoundCall | TermReader | None"]
    lengths: list[int] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)  # in place of the lengths, where users have several antennas

    def read(self, draw: int) -> NDArray[Any]:
        values = [part.read(draw) for part in self.parts if part]
        if self.call.function not in JOINS:
            return _FUNCTIONS[self.call.function](*values)
        axis = LINK_AXES[self.link].index(JOINS[self.call.function])
        axis += values[0].ndim - len(LINK_AXES[self.link])
        for place in (place for place, part in enumerate(self.parts) if not part):
            shape = values[0].shape
            values.insert(place, np.zeros((*shape[:axis], (self.rows or self.lengths)[place], *shape[axis + 1 :])))
        return np.concatenate(values, axis)

    def __str__(self) -> str:
        return f"{self.link}={str(self.call)!r:.200}"


class MappedLinks:
    """All links of a mapping.

    ``sizes`` gives K, N, M and any F. ``blocks`` gives the surfaces' M and the stations' N, where a formula joins them.
    ``user_antennas`` is None unless a variable has the axis R.
    """

    def __init__(self, formulas: dict[str, Formula], variables: dict[str, VariableByFile]) -> None:
        self._variables = variables
        self._nodes: list[BoundCall] = []
        self.term_readers: list[TermReader] = []
        self.roots = {link: self._bind(link, formula) for link, formula in formulas.items() if link in LINK_AXES}
        self.blocks = {JOINS[join]: found for join in ("surfaces", "stations") if (found := self._blocks(join))}
        self.sizes = {axis: self._size(axis) for axis in "KNM"}
        readers = [reader for term_reader in self.term_readers for reader in term_reader.readers]
        if stated := [(reader, reader.sizes["F"]) for reader in readers if "F" in reader.sizes]:
            self.sizes["F"] = _agreed("F", list(stated))[1]
        self._band = (self.sizes["F"],) if stated else ()
        for reader in readers:
            reader.band = self._band
        self._check_merges(readers)
        self.user_antennas = self._user_antennas() if any("R" in reader.sizes for reader in readers) else None
        self.rows = sum(self.user_antennas) if self.user_antennas else self.sizes["K"]
        self._coupling = self._bind_coupling(formulas["coupling"]) if "coupling" in formulas else None

    def read(self, draw: int) -> dict[str, NDArray[Any]]:
        """With ``direct`` and the surfaces' links, also where the mapping has none."""
        band, rows, antennas = self._band, self.rows, self.sizes["N"]
        links = {link: root.read(draw) for link, root in self.roots.items()}
        if "direct" not in links:
            links["direct"] = np.zeros((*band, rows, antennas))
        if not self.sizes["M"]:
            hops = {"incident": np.zeros((*band, 0, antennas)), "reflected": np.zeros((*band, rows, 0))}
            return {"direct": links["direct"], **hops}
        return links | {"coupling": self._coupling.read(draw)} if self._coupling else links

    def plain_terms(self) -> list[TermReader]:
        """The variables whose entries are taken for amplitude gains as they stand."""
        converted = [node for node in self._nodes if node.call.function in ("db", "complex")]
        inside = {term_reader for node in converted for term_reader in _term_readers(node)}
        return [term_reader for term_reader in self.term_readers if term_reader not in inside]

    def _bind(self, link: str, formula: Formula) -> BoundCall | TermReader:
        if isinstance(formula, Term):
            by_file = self._variables[formula.name].items()
            readers = [
                VariableReader(file, without_axes(file, variable, formula), link, formula) for file, variable in by_file
            ]
            self.term_readers.append(TermReader(readers))
            return self.term_readers[-1]
        parts = [self._bind(link, part) if part else None for part in formula.arguments]
        self._nodes.append(BoundCall(link, formula, parts))
        return self._nodes[-1]

    def _bind_coupling(self, formula: Formula) -> MappedCoupling:
        listed = formula.arguments if isinstance(formula, Call) and formula.function == "blocks" else [formula]
        parts = [each and self._bind("coupling", each) for each in listed]
        blocks: list[Any] = [part and (part, _readers(part)) for part in parts]
        return MappedCoupling(blocks, self.sizes["M"], self.blocks.get("M", []))

    def _user_antennas(self) -> tuple[int, ...]:
        """A user without one link has the antennas that the others give."""
        if self.sizes["K"] > MAX_USERS:
            raise MappingError(f"the mapping gives K = {self.sizes['K']:,} with R, past the limit of {MAX_USERS:,}")
        stated: list[list[AxisLength]] = [[] for _ in range(self.sizes["K"])]
        for root in (root for link, root in self.roots.items() if "K" in LINK_AXES[link]):
            for first, reader in _first_users(root, 0):
                for statements in stated[first : first + reader.sizes.get("K", 1)]:
                    statements.append((reader, reader.sizes.get("R", 1)))
        counts = tuple(_agreed("R", statements)[1] if statements else 1 for statements in stated)
        for node in (node for node in self._nodes if node.call.function == "users"):
            node.rows = [sum(counts[start:stop]) for start, stop in pairwise(accumulate(node.lengths, initial=0))]
        return counts

    def _blocks(self, join: str) -> list[int]:
        """All links must divide the axis alike, and so a part that one link lacks has the length that others give."""
        nodes, axis = [node for node in self._nodes if node.call.function == join], JOINS[join]
        if not nodes:
            return []
        _agreed(f"the number of {join}", [(node, len(node.parts)) for node in nodes])
        lengths = []
        for place, parts in enumerate(zip(*(node.parts for node in nodes), strict=True)):
            if not any(parts):
                raise MappingError(f"{nodes[0]} has none in place {place}, and no link gives that part's {axis}")
            lengths.append(_agreed(axis, [_axis_length(part, axis) for part in parts if part])[1])
        for node in nodes:
            node.lengths = lengths
        return lengths

    def _size(self, axis: str) -> int:
        statements = {link: _axis_length(root, axis) for link, root in self.roots.items() if axis in LINK_AXES[link]}
        by_link: list[AxisLength] = [(link, length) for link, (_, length) in statements.items()]
        return _agreed(axis, by_link if axis == "K" else list(statements.values()))[1] if statements else 0

    def _check_merges(self, readers: list[VariableReader]) -> None:
        """2 × 3 and 3 × 2 merge to the same length, but not to the same order."""
        for axis in "KNMFR":
            if not any(JOINS.get(node.call.function) == axis.replace("R", "K") for node in self._nodes):
                parts = [(reader, reader.parts(axis)) for reader in readers]
                for name in sorted({name for _, lengths in parts for name in lengths} - {axis}):
                    _agreed(name, [(reader, lengths[name]) for reader, lengths in parts if name in lengths])


def _term_readers(part: BoundCall | TermReader | None) -> Iterator[TermReader]:
    if isinstance(part, TermReader):
        yield part
    for inner in part.parts if isinstance(part, BoundCall) else ():
        yield from _term_readers(inner)


def _readers(part: BoundCall | TermReader) -> list[VariableReader]:
    return [reader for term_reader in _term_readers(part) for reader in term_reader.readers]


def _first_users(part: BoundCall | TermReader | None, first: int) -> Iterator[tuple[int, VariableReader]]:
    """Each variable, with the number of the first user that it holds."""
    if isinstance(part, TermReader):
        yield from ((first, reader) for reader in part.readers)
    elif part:
        steps = part.lengths if part.call.function == "users" else [0] * len(part.parts)
        for inner, start in zip(part.parts, accumulate(steps, initial=first), strict=False):
            yield from _first_users(inner, start)


def _axis_length(part: BoundCall | TermReader, axis: str) -> AxisLength:
    """A variable that does not name an axis has the length 1 along it."""
    if isinstance(part, TermReader):
        return _agreed(axis, [(reader, reader.sizes.get(axis, 1)) for reader in part.readers])
    if JOINS.get(part.call.function) != axis:
        return _agreed(axis, [_axis_length(inner, axis) for inner in part.parts if inner])
    part.lengths = part.lengths or [_axis_length(inner, axis)[1] if inner else 1 for inner in part.parts]
    return part, sum(part.lengths)


def _agreed(what: str, statements: list[AxisLength]) -> AxisLength:
    for stated in statements:
        if stated[1] != statements[0][1]:
            raise disagreement(what, statements[0], stated)
    return statements[0]


def disagreement(what: str, *statements: AxisLength) -> MappingError:
    text = ", but ".join(f"{who} gives {what} = {size}" for who, size in statements)
    return MappingError(text + " (leave T out of a link that is the same in all draws)" * (what == "T"))
