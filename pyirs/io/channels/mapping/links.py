"""A mapping's formulas on their variables: the sizes that they give, and their values in one draw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyirs.io.arrays.variables import join_complex
from pyirs.io.channels.mapping.axis_columns import without_axes
from pyirs.io.channels.mapping.formulas import JOINS, LINK_AXES, Call, Formula, MappingError, Term
from pyirs.io.channels.mapping.lookup import VariableByFile
from pyirs.io.channels.mapping.term_readers import TermReader, VariableReader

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
class Node:
    """A call on its parts. A join also knows each part's length along its axis."""

    link: str
    call: Call
    parts: list["Node | TermReader | None"]
    lengths: list[int] = field(default_factory=list)

    def read(self, draw: int) -> NDArray[Any]:
        values = [part.read(draw) for part in self.parts if part]
        if self.call.function not in JOINS:
            return _FUNCTIONS[self.call.function](*values)
        axis = LINK_AXES[self.link].index(JOINS[self.call.function])
        for place in (place for place, part in enumerate(self.parts) if not part):
            shape = values[0].shape
            values.insert(place, np.zeros((*shape[:axis], self.lengths[place], *shape[axis + 1 :])))
        return np.concatenate(values, axis)

    def __str__(self) -> str:
        return f"{self.link}={str(self.call)!r:.200}"


class MappedLinks:
    """``sizes`` gives K, N and M. ``blocks`` gives the surfaces' M and the stations' N, where a formula joins them."""

    def __init__(self, formulas: dict[str, Formula], variables: dict[str, VariableByFile]) -> None:
        self._variables = variables
        self._nodes: list[Node] = []
        self.term_readers: list[TermReader] = []
        self.roots = {link: self._bind(link, formula) for link, formula in formulas.items()}
        self.blocks = {JOINS[join]: found for join in ("surfaces", "stations") if (found := self._blocks(join))}
        self.sizes = {axis: self._size(axis) for axis in "KNM"}
        self._check_merges()

    def read(self, draw: int) -> dict[str, NDArray[Any]]:
        """With ``direct`` and the surfaces' links, also where the mapping has none."""
        users, antennas, elements = (self.sizes[axis] for axis in "KNM")
        links = {link: root.read(draw) for link, root in self.roots.items()}
        if "direct" not in links:
            links["direct"] = np.zeros((users, antennas))
        if not elements:
            return {"direct": links["direct"], "incident": np.zeros((0, antennas)), "reflected": np.zeros((users, 0))}
        return links

    def plain_terms(self) -> list[TermReader]:
        """The variables whose entries are taken for amplitude gains as they stand."""
        converted = [node for node in self._nodes if node.call.function in ("db", "complex")]
        inside = {term_reader for node in converted for term_reader in _term_readers(node)}
        return [term_reader for term_reader in self.term_readers if term_reader not in inside]

    def _bind(self, link: str, formula: Formula) -> Node | TermReader:
        if isinstance(formula, Term):
            by_file = self._variables[formula.name].items()
            readers = [
                VariableReader(file, without_axes(file, variable, formula), link, formula) for file, variable in by_file
            ]
            self.term_readers.append(TermReader(readers))
            return self.term_readers[-1]
        parts = [self._bind(link, part) if part else None for part in formula.arguments]
        self._nodes.append(Node(link, formula, parts))
        return self._nodes[-1]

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

    def _check_merges(self) -> None:
        """2 × 3 and 3 × 2 merge to the same length, but not to the same order."""
        for axis in "KNM":
            if not any(JOINS.get(node.call.function) == axis for node in self._nodes):
                parts = [
                    (reader, reader.parts(axis)) for term_reader in self.term_readers for reader in term_reader.readers
                ]
                for name in sorted({name for _, lengths in parts for name in lengths} - {axis}):
                    _agreed(name, [(reader, lengths[name]) for reader, lengths in parts if name in lengths])


def _term_readers(part: Node | TermReader | None) -> Iterator[TermReader]:
    if isinstance(part, TermReader):
        yield part
    for inner in part.parts if isinstance(part, Node) else ():
        yield from _term_readers(inner)


def _axis_length(part: Node | TermReader, axis: str) -> AxisLength:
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
