"""Files that need no mapping: those with pyirs's own names, and campaigns that stored their channels."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from pyirs._mistakes import warn_once
from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import BadFileError
from pyirs.io.channels import hardware
from pyirs.io.channels.mapping.formulas import LINK_AXES, Formula, MappingError, Term
from pyirs.io.channels.mapping.links import MAX_USERS
from pyirs.io.channels.mapping.source import MappedSource
from pyirs.io.channels.settings import arguments_of, divided
from pyirs.model.layout import CASCADE, HOPS, SCALARS, Layout
from pyirs.model.realization import Realization
from pyirs.store.table import SHARED

_NUMBERS = dict.fromkeys(("bits", *SCALARS), 1)


class OwnSource(MappedSource):
    """Only pyirs's own layout gives a meaning to further variables, such as ``bits``."""

    _per_user = ("user_power_w",)

    def __init__(self, files: Sequence[ArrayFile], formulas: dict[str, Formula]) -> None:
        super().__init__(files, formulas)
        self.user_antennas = _counts(files, "user_antennas")
        if self.user_antennas and len(self.user_antennas) == 1:
            self.user_antennas = divided(self.links.rows, self.user_antennas[0])

    def equipment(self, draw: int) -> dict[str, Any]:
        found = self._stored(draw, _NUMBERS, ())
        reader, place = self.links.term_readers[0].locate(draw)
        described = self._described[reader.file][place : place + 1]
        if described and described[0]:
            return {name: value for name, value in found.items() if name != "bits"} | described[0]
        return found | ({"bits": found["bits"] or None} if "bits" in found else {})

    @cached_property
    def _described(self) -> dict[ArrayFile, list[dict[str, Any]]]:
        return {file: hardware.read(file) for file in self.files}


def own_source(files: Sequence[ArrayFile]) -> OwnSource:
    """The draws come first or there is only one, unless the files have the variable ``draws_last``.

    An axis is one of subcarriers where the files have the variable ``subcarriers``, or where nothing else fits.
    """
    names = {name for file in files for name in file.variables}
    links = HOPS if {"incident", "reflected"} <= names else CASCADE
    marked = {"draws_last" in file.variables for file in files}
    problem, misfit = "no mapping says which variable is which link", ""
    if not set(links) <= names or len(marked) > 1:
        raise MappingError(problem)
    patterns, band = ["{}T"] if marked == {True} else ["T{}", "{}"], _counts(files, "subcarriers")
    wide = [pattern.format("F{}") for pattern in patterns]
    for tried in [wide, patterns] if band else [patterns, wide[:1]]:
        sources = []
        for pattern in tried:
            formulas: dict[str, Formula] = {link: Term(link, tuple(pattern.format(LINK_AXES[link]))) for link in links}
            try:
                sources.append(OwnSource(files, formulas))
            except MappingError as error:
                misfit = misfit or f", and in pyirs's own layout {error}"
        sources = [source for source in sources if not band or (source.sizes.get("F", band[0]),) == band]
        if len({(source.count, *source.sizes.values()) for source in sources}) == 1:
            source = _with_coupling(sources[0], patterns) if "coupling" in names else sources[0]
            _warn_of_subcarriers(source)
            return source
        if sources:
            break
    raise MappingError(problem + misfit)


def _with_coupling(source: OwnSource, patterns: list[str]) -> OwnSource:
    for pattern in dict.fromkeys([*patterns, "{}"]):
        axes = tuple(pattern.replace("T", " T ").format("M1 M2").split())
        with suppress(MappingError):
            coupled = OwnSource(source.files, source.formulas | {"coupling": Term("coupling", axes)})
            if coupled.count == source.count:
                return coupled
    warn_once(f"coupling in {source.files[0].name} is left out, since it is not (M, M), for all draws or for each")
    return source


def _warn_of_subcarriers(source: OwnSource) -> None:
    direct = source.links.term_readers[0].readers[0]
    if "F" not in source.sizes and len(direct.variable.shape) == 4 and direct.variable.shape[0] == 1 < source.count:
        warn_once(
            f"direct in {direct.file.name} has shape {direct.variable.shape}, and is read as narrowband draws: "
            "for one draw with subcarriers, save their number as the variable subcarriers"
        )


def _counts(files: Sequence[ArrayFile], name: str) -> tuple[int, ...] | None:
    """The whole numbers in a variable, on which the files must agree. None if it is absent or holds anything else."""
    found = set()
    for file in files:
        variable = file.variables.get(name)
        if variable and variable.read and 0 < variable.size <= MAX_USERS:
            values = file.read(variable).ravel()
            if values.dtype.kind in "iuf" and np.isfinite(values).all() and (values == values.round()).all():
                found.add(tuple(map(int, values.tolist())))
    if len(found) > 1:
        raise BadFileError(f"{name} differs among {files[0].name} and the other files: read files of one size together")
    return found.pop() if found else None


def is_campaign(file: ArrayFile) -> bool:
    return "record/manifest" in file.variables


class CampaignSource:
    """The trials that were run, file by file and point by point. ``sizes`` is empty if they differ in size."""

    def __init__(self, files: Sequence[ArrayFile], point: dict[str, Any]) -> None:
        from pyirs.results.optimizer_trials import stored_fields
        from pyirs.results.results import load, table_of

        self._parts: list[tuple[Any, dict[str, Any], np.ndarray]] = []
        self.points = 1
        for file in files:
            results = load(file.path).select(**point)
            stored_fields(table := table_of(results), "channels/")  # which says so if there are none
            stored = ~np.isnan(table.arrays["channels/power_w"][SHARED])
            self.points = max(self.points, len(stored))
            for values, row in zip(product(*results.sweep.values()), stored, strict=True):
                if row.any():
                    self._parts.append((results, dict(zip(results.sweep, values, strict=True)), np.flatnonzero(row)))
        self._starts = np.cumsum([0, *(len(trials) for _, _, trials in self._parts)])
        self.count = int(self._starts[-1])
        if not self.count:
            raise ValueError(f"{files[0].name} has no stored trials at {point}: let the campaign run on")
        firsts = (self._realization(start) for start in self._starts[:-1])
        shapes = {(Layout(first).links["direct"].shape, first.num_elements, first.user_antennas) for first in firsts}
        (*band, rows, antennas), elements, counts = next(iter(shapes))
        sizes = dict(zip("KNMF", (len(counts), antennas, elements, *band), strict=False))
        self.sizes, self.user_antennas = sizes if len(shapes) == 1 else {}, counts if len(counts) < rows else None

    def arguments(self, draw: int, given: dict[str, Any]) -> dict[str, Any]:
        return arguments_of(self._realization(draw)) | given

    def _realization(self, draw: int) -> Realization:
        index = int(np.searchsorted(self._starts, draw, "right")) - 1
        results, point, trials = self._parts[index]
        realization: Realization = results.realization(trials[draw - self._starts[index]], **point)
        return realization
