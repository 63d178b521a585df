"""Files and a mapping, checked against each other: the draws that they hold."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

from pyirs._mistakes import warn_once
from pyirs.io.arrays.files import OCTAVE, ArrayFile
from pyirs.io.arrays.variables import BadFileError
from pyirs.io.channels.mapping.draw_counts import count_draws
from pyirs.io.channels.mapping.formulas import (
    JOINS,
    LINK_AXES,
    MEANINGS,
    Call,
    Formula,
    Mapping,
    MappingError,
    Term,
    parse_mapping,
    terms,
)
from pyirs.io.channels.mapping.links import MappedLinks
from pyirs.io.channels.mapping.lookup import find_variables
from pyirs.io.channels.stored_levels import LEVELS, StoredLevels
from pyirs.model.surfaces.passive import SurfaceModel

MAX_DRAWS = 10**8
MAX_DRAW_SIZE = 10**8  # K × M × N, times any R and F


class MappedSource:
    """``count`` draws with the ``sizes`` K, N, M and any F. Building one reads no channels."""

    points = 1
    _per_user: tuple[str, ...] = ()  # what else the files may state for each user

    def __init__(self, files: Sequence[ArrayFile], formulas: dict[str, Formula]) -> None:
        self.files, self.formulas = files, formulas
        names = dict.fromkeys(term.name for formula in formulas.values() for term in terms(formula))
        self.links = MappedLinks(formulas, find_variables(files, names))
        self.sizes, self.user_antennas = self.links.sizes, self.links.user_antennas
        self.count, counts = count_draws(self.links.term_readers)
        for file in files:
            if file not in counts and not file.variables.keys() & LEVELS:
                raise MappingError(f"{file.name} has none of the mapped variables: leave it out")
        self._check_limits()
        self.levels = StoredLevels(files, counts, self.count)
        self._joined: dict[str, Any] = {}
        if elements := self.links.blocks.get("M"):
            self._joined["surfaces"] = tuple(map(SurfaceModel, elements))
        if antennas := self.links.blocks.get("N"):
            self._joined["antennas"] = tuple(antennas)

    def arguments(self, draw: int, given: dict[str, Any]) -> dict[str, Any]:
        """What ``settings.realization`` takes. The files are not asked for what is ``given``."""
        found = self.links.read(draw) | self.equipment(draw)
        if "surfaces" in given:  # with bits of their own
            found.pop("bits", None)
        arguments = found | ({"user_antennas": self.user_antennas} if self.user_antennas else {}) | given
        users = len(arguments.get("user_antennas", ())) or self.sizes["K"]
        widths = {"power_w": len(arguments.get("antennas", [None])), "noise_w": users}
        return arguments | self._stored(draw, widths | dict.fromkeys(self._per_user, users), given)

    def equipment(self, draw: int) -> dict[str, Any]:
        """The surfaces and the stations' antennas, as far as the files tell them."""
        return self._joined

    def _stored(self, draw: int, widths: dict[str, int], given: Collection[str]) -> dict[str, Any]:
        rows = {name: self.levels.row(name, width, draw) for name, width in widths.items() if name not in given}
        return {name: row for name, row in rows.items() if row is not None}

    def _check_limits(self) -> None:
        sizes = self.sizes | {"T": self.count}
        shown = ", ".join(f"{axis} = {size:,}" for axis, size in sizes.items())
        for axis in "KNTF":
            if not sizes.get(axis, 1):
                raise MappingError(f"the mapping gives {shown}, so there are no {MEANINGS[axis]}")
        size = math.prod(max(size, 1) for size in (self.sizes | {"K": self.links.rows}).values())
        if size > MAX_DRAW_SIZE or self.count > MAX_DRAWS:
            raise BadFileError(
                f"{self.files[0].name} has {shown}, past the limit of {MAX_DRAW_SIZE:,} for K × M × N, times any R "
                f"and F, or of {MAX_DRAWS:,} draws: check the axes, or split the data"
            )


def mapped_source(files: Sequence[ArrayFile], mapping: Mapping, expected: dict[str, int]) -> MappedSource:
    """The one reading of the mapping that fits the files.

    A list is one of users, or for ``incident`` one of surfaces. Where that does not fit the shapes, or the
    ``expected`` sizes, it is one of whatever else does.
    """
    entries = parse_mapping(mapping)
    usual, *others = _readings(entries)
    fits, refusal = [], None
    try:
        fits.append(MappedSource(files, usual))
    except MappingError as error:
        refusal = error
    if any(file.format is OCTAVE for file in files) and (stored := _as_stored(usual)):
        with suppress(MappingError):
            fits.append(MappedSource(files, stored))
        if len(fits) == 2:
            warn_once(
                f"{files[0].name} is Octave's, so the axes of NAME/value are taken in the order of size(NAME), "
                "the reverse of what h5py shows. If that is what you mean, write NAME without /value"
            )
    if fits and expected.items() <= fits[0].sizes.items():
        return fits[0]
    alternatives = []
    for formulas in others:
        with suppress(MappingError):
            if expected.items() <= (source := MappedSource(files, formulas)).sizes.items():
                alternatives.append(source)
    alternatives = [source for source in alternatives if _is_uniform(source, entries)] or alternatives
    if len(alternatives) > 1:
        raise MappingError("the lists may be of users, surfaces or stations: say which, as in 'stations(A[...], ...)'")
    if refusal and not alternatives and not fits:
        raise refusal
    return (alternatives or fits)[0]


def _readings(entries: dict[str, list[Formula | None]]) -> Iterator[dict[str, Formula]]:
    options: list[list[Formula]] = []
    for link, parts in entries.items():
        if len(parts) == 1 and parts[0]:
            options.append([parts[0]])
        elif link == "coupling":
            options.append([Call("blocks", tuple(parts))])
        else:
            options.append([Call(join, tuple(parts)) for join, axis in JOINS.items() if axis in LINK_AXES[link]])
    return (dict(zip(entries, choice, strict=True)) for choice in product(*options))


def _is_uniform(source: MappedSource, entries: dict[str, list[Formula | None]]) -> bool:
    """Whether all lists are taken to be of the same thing."""
    joins = [source.formulas[link] for link, parts in entries.items() if len(parts) > 1 and link in LINK_AXES]
    return len({join.function for join in joins if isinstance(join, Call)}) == 1


def _as_stored(formulas: dict[str, Formula]) -> dict[str, Formula] | None:
    """For a mapping that names Octave's datasets, and may give their axes in the order that HDF5 has them."""

    def turned(formula: Formula) -> Formula:
        if isinstance(formula, Call):
            return Call(formula.function, tuple(part and turned(part) for part in formula.arguments))
        return Term(formula.name, formula.axes[::-1]) if formula.name.endswith("/value") else formula

    stored = {link: turned(formula) for link, formula in formulas.items()}
    return None if stored == formulas else stored
