"""What ``"conj(Hr[M,K,T])"`` means, and how its axes fit a variable's shape."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeAlias

LINK_AXES = {"direct": "KN", "incident": "MN", "reflected": "KM", "cascade": "KMN"}
MEANINGS = {"K": "users", "N": "antennas", "M": "elements", "T": "draws"}
LEGEND = "K counts users, N antennas, M elements and T draws"

Link: TypeAlias = str | Sequence[str | None]
Mapping: TypeAlias = dict[str, Link]


class MappingError(ValueError):
    """The mapping is missing or does not fit the files."""


@dataclass(frozen=True)
class Term:
    """One variable as the user named it. ``axes`` has a letter for each axis, or 1 for an axis of length 1."""

    name: str
    axes: str
    conjugate: bool = False

    def __str__(self) -> str:
        text = f"{self.name}[{','.join(self.axes)}]"
        return f"conj({text})" if self.conjugate else text


def parse_mapping(mapping: Mapping) -> dict[str, list[Term | None]]:
    """Each link's terms, to be joined along K. None stands for a user without that link."""
    if "cascade" in mapping and mapping.keys() & {"incident", "reflected"}:
        raise MappingError("cascade is given beside incident or reflected: give the product or its two factors")
    if ("incident" in mapping) != ("reflected" in mapping):
        raise MappingError("only one of incident and reflected is given: give both, or their product as cascade")
    terms = {}
    for link, given in mapping.items():
        entries: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
        if not all(entry is None or isinstance(entry, str) for entry in entries) or not any(entries):
            raise MappingError(f"{link}={given!r:.80} is not a variable's name with its axes, nor a list of such")
        if link == "incident" and len(entries) > 1:
            raise MappingError(f"incident={given!r:.80} is a list, but all users share that link: give one variable")
        terms[link] = [None if entry is None else parse_term(link, entry) for entry in entries]
    return terms


def parse_term(link: str, text: str) -> Term:
    wrapped = re.fullmatch(r"conj\s*\((.*)\)(\[[^\[\]]*\])?", text.strip())
    found = re.fullmatch(
        r"(.+?)\s*\[([^\[\]]*)\]", wrapped[1].strip() + (wrapped[2] or "") if wrapped else text.strip()
    )
    if not found:
        example = Term(text.strip() if text.strip().isidentifier() else "name", LINK_AXES[link] + "T")
        raise MappingError(f"{link}={text!r:.80} does not name the axes: write them in the file's order, as {example}")
    axes = found[2].upper().replace(",", " ").split()
    allowed = [*LINK_AXES[link], "T"]
    for axis in axes:
        if axis != "1" and (axis not in allowed or axes.count(axis) > 1):
            raise MappingError(f"{link}={text!r:.80} cannot have the axis {axis!r} there: use {allowed}, once each")
    return Term(found[1], "".join(axes), bool(wrapped))


def fit_axes(axes: str, shape: tuple[int, ...], matlab: bool) -> dict[str, int | None] | None:
    """Each named axis's place in ``shape``, or None if they do not fit in exactly one way.

    Axes of length 1 need no name. Trailing axes that MATLAB dropped have no place.
    """
    if len(axes) > len(shape) and not matlab:
        return None
    spare = max(len(shape) - len(axes), 0)
    fits = {}
    for unnamed in combinations([place for place, length in enumerate(shape) if length == 1][:8], spare):
        places = [place for place in range(len(shape)) if place not in unnamed]
        lengths = tuple(shape[place] for place in places)
        if all(length == 1 for axis, length in zip(axes, lengths, strict=False) if axis == "1"):
            fits[lengths] = {axis: places[i] if i < len(places) else None for i, axis in enumerate(axes) if axis != "1"}
    return fits.popitem()[1] if len(fits) == 1 else None
