"""Files that need no mapping: those with pyirs's own names, and campaigns that stored their channels."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.channels import hardware
from pyirs.io.channels.mapping.formulas import LINK_AXES, Formula, MappingError, Term
from pyirs.io.channels.mapping.source import MappedSource
from pyirs.io.channels.settings import arguments_of
from pyirs.model.layout import CASCADE, HOPS
from pyirs.model.realization import Realization
from pyirs.store.table import SHARED


class OwnSource(MappedSource):
    """Only pyirs's own layout gives a meaning to further variables, such as ``bits``."""

    def equipment(self, draw: int) -> dict[str, Any]:
        found = self._stored(draw, {"bits": 1, "sic_residual": 1}, ())
        reader, place = self.links.term_readers[0].locate(draw)
        described = self._described[reader.file][place : place + 1]
        if described and described[0]:
            return {name: value for name, value in found.items() if name != "bits"} | described[0]
        return found | ({"bits": found["bits"] or None} if "bits" in found else {})

    @cached_property
    def _described(self) -> dict[ArrayFile, list[dict[str, Any]]]:
        return {file: hardware.read(file) for file in self.files}


def own_source(files: Sequence[ArrayFile]) -> OwnSource:
    """The draws come first or there is only one, unless the files have the variable ``draws_last``."""
    names = {name for file in files for name in file.variables}
    links = HOPS if {"incident", "reflected"} <= names else CASCADE
    marked = {"draws_last" in file.variables for file in files}
    problem, sources = "no mapping says which variable is which link", []
    if not set(links) <= names or len(marked) > 1:
        raise MappingError(problem)
    misfit = ""
    for pattern in ["{}T"] if marked == {True} else ["T{}", "{}"]:
        formulas: dict[str, Formula] = {link: Term(link, tuple(pattern.format(LINK_AXES[link]))) for link in links}
        try:
            sources.append(OwnSource(files, formulas))
        except MappingError as error:
            misfit = misfit or f", and in pyirs's own layout {error}"
    if len({(source.count, *source.sizes.values()) for source in sources}) != 1:
        raise MappingError(problem + misfit)
    return sources[0]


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
        sizes = {(first.num_users, first.num_antennas, first.num_elements) for first in firsts}
        self.sizes = dict(zip("KNM", sizes.pop(), strict=True)) if len(sizes) == 1 else {}

    def arguments(self, draw: int, given: dict[str, Any]) -> dict[str, Any]:
        return arguments_of(self._realization(draw)) | given

    def _realization(self, draw: int) -> Realization:
        index = int(np.searchsorted(self._starts, draw, "right")) - 1
        results, point, trials = self._parts[index]
        realization: Realization = results.realization(trials[draw - self._starts[index]], **point)
        return realization
