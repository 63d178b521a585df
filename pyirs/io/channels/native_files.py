"""Files that need no mapping: those with pyirs's own names, and campaigns that stored their channels."""

from collections.abc import Collection, Sequence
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
from pyirs.io.channels.settings import arguments_of, checked_settings
from pyirs.model.layout import CASCADE, HOPS, SCALARS, Layout
from pyirs.model.realization import Realization
from pyirs.store.table import SHARED

_FURTHER = ("user_antennas", "user_power_w", "user_power_dbm", "coupling", "bandwidth_hz", "cyclic_prefix")


class OwnSource(MappedSource):
    """Only pyirs's own layout gives a meaning to further variables, such as ``bits``.

    Those of ``_FURTHER`` count only in files that pyirs wrote, since releases have ignored them in users' own.
    """

    def __init__(self, files: Sequence[ArrayFile], formulas: dict[str, Formula]) -> None:
        super().__init__(files, formulas)
        self._numbers = dict.fromkeys(("bits", *SCALARS) if _pyirs_wrote(files) else ("bits", "sic_residual"), 1)
        if _pyirs_wrote(files):
            self._per_user, self.user_antennas = ("user_power_w",), _user_antennas(files)

    def warn_of_what_is_not_read(self, options: Collection[str]) -> None:
        if _pyirs_wrote(self.files):
            return
        direct = self.links.term_readers[0].readers[0]
        for name in (name for name in _FURTHER if name in direct.file.variables):
            if (option := name.replace("power_w", "power_dbm")) not in options:
                remedy = f"map the links by name, and give {option}=" if name == "coupling" else f"give {option}="
                warn_once(f"the variable {name} in {direct.file.name} is not read: to use it, {remedy}")
        if "F" not in self.sizes and len(shape := direct.variable.shape) == 4 and shape[0] == 1 < self.count:
            warn_once(
                f"direct in {direct.file.name} has shape {shape}, and is read as narrowband draws: "
                "for one draw with subcarriers, map the links by name, as in direct[T,F,K,N]"
            )

    def equipment(self, draw: int) -> dict[str, Any]:
        found = self._stored(draw, self._numbers, ())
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

    An axis is one of subcarriers where pyirs wrote the variable ``subcarriers``, or where nothing else fits.
    """
    names = {name for file in files for name in file.variables}
    links = HOPS if {"incident", "reflected"} <= names else CASCADE
    marked = {"draws_last" in file.variables for file in files}
    problem, misfit = "no mapping says which variable is which link", ""
    if not set(links) <= names or len(marked) > 1:
        raise MappingError(problem)
    written = names if _pyirs_wrote(files) else set()
    patterns = ["{}T"] if marked == {True} else ["T{}", "{}"]
    wide = [patterns[0].format("F{}")]
    for tried in [wide] if "subcarriers" in written else [patterns, wide]:
        sources = []
        for pattern in tried:
            formulas: dict[str, Formula] = {link: Term(link, tuple(pattern.format(LINK_AXES[link]))) for link in links}
            if "coupling" in written:
                formulas["coupling"] = Term("coupling", ("M1", "M2", "T") if marked == {True} else ("T", "M1", "M2"))
            try:
                sources.append(OwnSource(files, formulas))
            except MappingError as error:
                misfit = misfit or f", and in pyirs's own layout {error}"
        if len({(source.count, *source.sizes.values()) for source in sources}) == 1:
            return sources[0]
        if sources:
            break
    raise MappingError(problem + misfit)


def _pyirs_wrote(files: Sequence[ArrayFile]) -> bool:
    return any("pyirs_version" in file.variables for file in files)


def _user_antennas(files: Sequence[ArrayFile]) -> tuple[int, ...] | None:
    found: set[tuple[int, ...] | None] = set()
    for file in files:
        variable = file.variables.get("user_antennas")
        if variable and not (variable.read and variable.size <= MAX_USERS):
            raise BadFileError(f"user_antennas in {file.name} is no short list of numbers: map the links by name")
        found.add(checked_settings(user_antennas=file.read(variable))["user_antennas"] if variable else None)
    if len(found) > 1:
        raise BadFileError(f"user_antennas differs among {files[0].name} and the others: read them apart")
    return found.pop()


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
