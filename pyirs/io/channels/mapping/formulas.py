"""What ``"conj(Hr[M,K,T])"`` means: a formula of variables, each with its axes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pyirs.model import layout

_LETTERS = {"user": "K", "antenna": "N", "element": "M"}
LINK_AXES = {link: "".join(_LETTERS[axis] for axis in axes) for link, axes in layout.LINK_AXES.items()}
AXES = LINK_AXES | {"coupling": "M"}  # whose rows and columns are read as M1 and M2, merged
MEANINGS = {"K": "users", "N": "antennas", "M": "elements", "T": "draws", "F": "subcarriers"}
LEGEND = "K counts users, N antennas, M elements, T draws, R each user's antennas and F subcarriers"
JOINS = {"users": "K", "surfaces": "M", "stations": "N"}  # each joins its arguments along this axis
ARITIES = {"conj": 1, "db": 1, "complex": 2}

Link: TypeAlias = str | Sequence[str | None]
Mapping: TypeAlias = dict[str, Link]

_CALL = re.compile(rf"({'|'.join([*ARITIES, *JOINS])})\s*\((.*)\)\s*(\[[^\[\]]*\])?")
_PICK = re.compile(r"\w+=-?\d+")


class MappingError(ValueError):
    """The mapping is missing or does not fit the files."""


@dataclass(frozen=True)
class Term:
    """One variable as the user named it.

    Each of ``axes`` is a letter; a letter with a number, for one of several axes that merge; ``"1"`` for an axis of
    length 1; or such as ``"F=2"``, which picks one entry.
    """

    name: str
    axes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.name}[{','.join(self.axes)}]"


@dataclass(frozen=True)
class Call:
    """One of ``ARITIES`` or ``JOINS``, or the coupling's ``blocks``. None stands for a part without the link."""

    function: str
    arguments: tuple["Formula | None", ...]

    def __str__(self) -> str:
        return f"{self.function}({', '.join(str(argument or 'none') for argument in self.arguments)})"


Formula: TypeAlias = Term | Call


def terms(formula: Formula | None) -> Iterator[Term]:
    if isinstance(formula, Term):
        yield formula
    for argument in formula.arguments if isinstance(formula, Call) else ():
        yield from terms(argument)


def parse_mapping(mapping: Mapping) -> dict[str, list[Formula | None]]:
    """Each link's formula, or the several that its list holds."""
    if "cascade" in mapping and mapping.keys() & {"incident", "reflected"}:
        raise MappingError("cascade is given beside incident or reflected: give the product or its two factors")
    if ("incident" in mapping) != ("reflected" in mapping):
        raise MappingError("only one of incident and reflected is given: give both, or their product as cascade")
    if "coupling" in mapping and "incident" not in mapping:
        raise MappingError("coupling needs both hops: give incident and reflected")
    formulas = {}
    for link, given in mapping.items():
        entries: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
        if not all(entry is None or isinstance(entry, str) for entry in entries) or not any(entries):
            raise MappingError(f"{link}={given!r:.80} is not a variable's name with its axes, nor a list of such")
        formulas[link] = [None if entry is None else _parse(link, entry, "", ()) for entry in entries]
    return formulas


def _parse(link: str, text: str, axes: str, outer: tuple[str, ...]) -> Formula:
    """``axes`` stood after an ``outer`` function's bracket, and hold for the variables that name none."""
    text = text.strip()
    if not (call := _CALL.fullmatch(text)):
        return _term(link, text if text.endswith("]") else text + axes)
    function, texts = call[1], [call[2]] if ARITIES.get(call[1]) == 1 else _arguments(call[2])
    if function in outer:
        raise MappingError(f"{link}={text!r:.80} lies within {function}(...): use each function once on a variable")
    if function in JOINS and link == "coupling":
        raise MappingError(f"coupling={text!r:.80} is joined over {function}: give a list of its blocks instead")
    if function in JOINS and JOINS[function] not in LINK_AXES[link]:
        raise MappingError(f"{link}={text!r:.80} is joined over {function}, but all {function} share that link")
    if len(texts) != ARITIES.get(function, len(texts)):
        raise MappingError(f"{link}={text!r:.80} does not have two arguments: give the real and imaginary part")
    absent = [function in JOINS and each.strip().lower() == "none" for each in texts]
    if all(absent):
        raise MappingError(f"{link}={text!r:.80} names no variable: give at least one")
    axes, outer = call[3] or axes, (*outer, function)
    parsed = (None if gone else _parse(link, each, axes, outer) for each, gone in zip(texts, absent, strict=True))
    return Call(function, tuple(parsed))


def _arguments(text: str) -> list[str]:
    arguments, depth = [""], 0
    for letter in text:
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += letter
    return arguments


def named_axes(link: str) -> str:
    """The letters that a link's variable may have, in the order in which they are read. K and R merge into rows."""
    return "TM" if link == "coupling" else "TF" + LINK_AXES[link].replace("K", "KR")


def _term(link: str, text: str) -> Term:
    found, allowed = re.fullmatch(r"(.+?)\s*\[([^\[\]]*)\]", text), named_axes(link)
    if not found:
        example = Term(text if text.isidentifier() else "name", tuple(LINK_AXES.get(link, "MM") + "T"))
        raise MappingError(f"{link}={text!r:.80} does not name the axes: write them in the file's order, as {example}")
    axes = re.sub(r"\s*=\s*", "=", found[2].upper()).replace(",", " ").split()
    if link == "coupling":
        if axes.count("M") == 2:
            axes[axes.index("M")] = "M1"
            axes[axes.index("M")] = "M2"
        if sorted(axis for axis in axes if axis[0] == "M" and "=" not in axis) != ["M1", "M2"]:
            raise MappingError(f"coupling={text!r:.80} is no matrix: name its rows and columns, as in S[M,M]")
    for axis in (axis for axis in axes if axis != "1" and not _PICK.fullmatch(axis)):
        alike = [other for other in axes if other[0] == axis[0] and "=" not in other]
        if not re.fullmatch(f"[{allowed}][1-9]?", axis):
            remedy = f"use {list(allowed)}, pick one entry of another axis as in F=0, or merge axes as in T1,T2"
        elif len(alike) > 1 and (len(axis) == 1 or alike.count(axis) > 1):
            remedy = f"number the axes that merge, from the slowest to the fastest, as in {axis[0]}1,{axis[0]}2"
        else:
            continue
        raise MappingError(f"{link}={text!r:.80} cannot have the axis {axis!r} there: {remedy}")
    return Term(found[1], tuple(axes))
