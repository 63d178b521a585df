"""Users' channel files as a sequence of realizations."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, TypeAlias, overload

from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._mistakes import KnownSettings, LikelyMistakeWarning
from pyirs._sources import Sweepable
from pyirs.io.arrays.files import ArrayFile, Stamp
from pyirs.io.arrays.variables import BadFileError
from pyirs.io.channels.diagnostics.mapping_errors import CallFormatter, mapping_error, python_call
from pyirs.io.channels.diagnostics.unit_warnings import warn_of_decibels, warn_of_noise
from pyirs.io.channels.mapping.axis_columns import warn_of_axes
from pyirs.io.channels.mapping.formulas import Formula, Mapping, MappingError
from pyirs.io.channels.mapping.source import MappedSource, mapped_source
from pyirs.io.channels.native_files import CampaignSource, OwnSource, is_campaign, own_source
from pyirs.io.channels.settings import check_fit, checked_settings, divided, expected_sizes, realization
from pyirs.io.paths import PathLike
from pyirs.model.realization import Realization
from pyirs.model.stations import StationModel
from pyirs.model.surfaces.base import Surface
from pyirs.store.swept_values import checked_value

MAX_FILES = 100_000

Source: TypeAlias = MappedSource | CampaignSource


@dataclass(frozen=True)
class _Recipe:
    """All that another process needs to open the same draws."""

    files: tuple[tuple[Path, Stamp], ...]
    formulas: tuple[tuple[str, Formula], ...]  # none for files that need no mapping
    point: tuple[tuple[str, Any], ...]
    seems_in_db: bool  # which was said when the files were opened, and need not be said again for each draw
    uplink: bool = False


class Channels(KnownSettings, Sweepable, Sequence[Realization]):
    """The draws that :func:`read_channels` found, each read when it is asked for.

    An index gives a :class:`Realization`, or with subcarriers a :class:`Wideband`, and a slice gives ``Channels``.
    A copy sent to another process holds the files' paths, not their data.
    """

    _elsewhere: ClassVar = dict.fromkeys(
        ("power_dbm", "user_power_dbm", "noise_dbm", "bits"), "give it to read_channels, or sweep it in a Scenario"
    )

    def __init__(self, recipe: _Recipe, source: Source | None, draws: range, settings: dict[str, Any]) -> None:
        self._recipe, self._opened, self._draws, self._settings = recipe, source, draws, settings

    @property
    def _sweepable(self) -> tuple[str, ...]:
        return "power_dbm", "noise_dbm", "bits", *["user_power_dbm"] * self._recipe.uplink

    def with_power(self, power_dbm: ArrayLike) -> "Channels":
        """The same draws with another power budget: one for every station, or one for each."""
        return self._swept(power_dbm=power_dbm)

    def _swept(self, **point: Any) -> "Channels":
        """What a scenario draws from at one point of its sweep."""
        if point and self._source.points > 1:  # whose draws repeat, and would then count several times
            raise ValueError(
                f"{self._origin()} has several sweep points: choose one with point= to change its {', '.join(point)}"
            )
        return self._with(**point)

    def _with(self, **options: Any) -> "Channels":
        """With some of the options of ``read_channels`` changed."""
        if self._recipe.uplink and "power_dbm" in options:
            raise ValueError("power_dbm is the stations' budget, but in an uplink the users send: give user_power_dbm")
        settings = self._settings | checked_settings(**options)
        first = self._source.arguments(0, settings)
        check_fit(first)
        if "noise_dbm" in options:
            warn_of_noise(options["noise_dbm"], first)
        return Channels(self._recipe, self._opened, self._draws, settings)

    def __len__(self) -> int:
        return len(self._draws)

    @overload
    def __getitem__(self, index: int) -> Realization: ...
    @overload
    def __getitem__(self, index: slice) -> "Channels": ...
    def __getitem__(self, index: int | slice) -> "Realization | Channels":
        if isinstance(index, slice):
            return Channels(self._recipe, self._opened, self._draws[index], self._settings)
        index = int(index) if isinstance(index, int) else _checks.count("index", index, least=-sys.maxsize)
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no draw {index}: these channels have {len(self)}, counted from 0")
        in_db = self._recipe.seems_in_db
        try:
            with warnings.catch_warnings(action="ignore", category=LikelyMistakeWarning) if in_db else nullcontext():
                return realization(self._source.arguments(self._draws[index], self._settings))
        except BadFileError:
            raise
        except ValueError as error:
            raise ValueError(f"draw {self._draws[index]} of {self._origin()}: {error}") from None

    @property
    def _source(self) -> Source:
        if self._opened is None:
            self._opened = _reopen(self._recipe)
        return self._opened

    def _origin(self) -> str:
        files = self._recipe.files
        return files[0][0].name if len(files) == 1 else f"{len(files)} files"

    def __reduce__(self) -> tuple[Any, ...]:
        return Channels, (self._recipe, None, self._draws, self._settings)

    def __repr__(self) -> str:
        sizes: dict[str, Any] = dict(self._source.sizes)
        if sizes and (counts := self._settings.get("user_antennas") or self._source.user_antennas):
            sizes |= {"K": len(counts), "R": counts[0] if len(set(counts)) == 1 else list(counts)}
        shown = ", ".join(f"{axis}={size}" for axis, size in sizes.items()) or "several sizes"
        draws = f"{len(self)} {'uplink ' * self._recipe.uplink}draw{'s' * (len(self) != 1)}"
        return f"<Channels: {draws} of {shown} from {self._origin()}>"


def read_channels(
    *paths: PathLike,
    direct: str | Sequence[str | None] | None = None,
    incident: str | Sequence[str | None] | None = None,
    reflected: str | Sequence[str | None] | None = None,
    cascade: str | Sequence[str | None] | None = None,
    power_dbm: ArrayLike | None = None,
    noise_dbm: ArrayLike | None = None,
    bits: int | None = None,
    point: dict[str, Any] | None = None,
    surfaces: Sequence[Surface] | None = None,
    stations: Sequence[StationModel] | Sequence[int] | None = None,
    serving: ArrayLike | None = None,
    service: ArrayLike | None = None,
    user_antennas: int | Sequence[int] | None = None,
    user_power_dbm: ArrayLike | None = None,
    coupling: str | Sequence[Any] | ArrayLike | None = None,
    bandwidth_hz: float | None = None,
    cyclic_prefix: float | None = None,
) -> Channels:
    """The draws in MATLAB (v5 to v7.3), ``.npz``, ``.npy``, HDF5 or CSV files: a sequence of :class:`Realization`.

    Name each link as in the file, with its axes in the file's order: K users, N antennas, M elements, T draws.
    Examples are ``"G[M,N,T]"``, ``"conj(Hr[M,K,T])"`` and, with one entry per user, ``["h1[N]", "h2[N]"]``.
    A list may also have one entry per surface or station. ``"H[K,N,F=0,T1,T2]"`` picks the first entry of an extra
    axis, and merges two into the draws, T1 the slower. ``"complex(A, B)[K,N]"`` joins real and imaginary parts.
    User k then hears ``direct[k] + (reflected[k] * coefficients) @ incident``. No axis or conjugate is guessed.
    Files that pyirs wrote need no names.

    The axis R counts each user's antennas, and F the subcarriers, as in ``"H[T,K,R,N,F]"``. With F, each draw is a
    :class:`Wideband`, and the powers are those of the whole band.

    Args:
        *paths: Files with the same variables give further draws; files with different ones give different links.
        direct: From the base station to the users, with the axes K and N. By default there is no such link.
        incident: From the base station to the elements, with M and N.
        reflected: From the elements to the users, with K and M.
        cascade: In place of the last two, their product, with K, M and N.
        power_dbm: The budget of every station, or of each. By default the files' ``power_w`` or ``power_dbm``.
        noise_dbm: The noise power of every user, or of each. By default the files' ``noise_w`` or ``noise_dbm``.
        bits: The surfaces' phase resolution. By default it is continuous, or as a file that pyirs wrote says.
        point: For a campaign's file, a value for some swept names. By default its points follow each other.
        surfaces: One model per surface, in order along M, such as a :class:`StarModel`. By default passive ones.
        stations: In order along N, each station's number of antennas, or its :class:`StationModel`.
        serving: (K,) the station that sends each user's stream, from 0. By default all send every stream together.
        service: In place of ``serving``: (K, B) True for the few stations that serve each user together.
        user_antennas: Where one axis holds all users' antennas, user by user: the number of every user, or of each.
        user_power_dbm: Makes it an uplink, with this budget for every user or for each, in place of ``power_dbm``.
            ``noise_dbm`` is then the stations'. The links keep their names, and a station hears ``hᵀ``.
        coupling: The scattering matrix S among the elements: a variable such as ``"S[M,M]"``, a list with one for each
            surface, a list of rows of blocks between the surfaces with None for zero, or an (M, M) array.
        bandwidth_hz: The band that the rates hold over, which gives them in Mbit/s too.
        cyclic_prefix: The prefix's length as a share of the useful symbol's. It costs only in Mbit/s.
    """
    links = {"direct": direct, "incident": incident, "reflected": reflected, "cascade": cascade}
    mapping: Mapping = {link: value for link, value in links.items() if value is not None}
    options: dict[str, Any] = {"power_dbm": power_dbm, "noise_dbm": noise_dbm, "bits": bits}
    options |= {"surfaces": surfaces, "stations": stations, "serving": serving, "service": service}
    options |= {"user_antennas": user_antennas, "user_power_dbm": user_power_dbm}
    options |= {"bandwidth_hz": bandwidth_hz, "cyclic_prefix": cyclic_prefix}
    if names := _block_names(coupling):
        mapping["coupling"] = names
    else:
        options["coupling"] = coupling
    return open_channels(paths, mapping, {} if point is None else point, options, python_call)


def open_channels(
    paths: Sequence[Any], mapping: Mapping, point: dict[str, Any], options: dict[str, Any], format_call: CallFormatter
) -> Channels:
    """:func:`read_channels`, with ``format_call`` to write the call that an error suggests."""
    options = {name: value for name, value in options.items() if value is not None}
    settings = checked_settings(**options)
    if not isinstance(point, dict) or any(isinstance(value, list) for value in point.values()):
        raise TypeError(f"point={point!r} is not one value for each swept name: give a dict such as {{'users': 2}}")
    point = {name: checked_value(name, value) for name, value in point.items()}
    if len(paths) == 1 and isinstance(paths[0], list | tuple):
        paths = paths[0]
    if not 0 < len(paths) <= MAX_FILES:
        raise ValueError(f"{len(paths):,} files are given: give from 1 to {MAX_FILES:,}")
    files = [ArrayFile(path) for path in paths]
    if point and (mapping or not all(map(is_campaign, files))):
        raise ValueError(f"point={point} chooses among a campaign's channels, without a mapping: leave it out")
    try:
        source = mapped_source(files, mapping, expected_sizes(settings)) if mapping else _native(files, point)
    except MappingError as error:
        raise ValueError(mapping_error(str(error), files, mapping, format_call)) from None
    if "user_antennas" in options:
        options["user_antennas"] = settings["user_antennas"] = _user_antennas(source, settings["user_antennas"])
    first = source.arguments(0, settings)
    uplink = first.get("user_power_w") is not None
    if missing := [f"{name}_dbm" for name in ("power", "noise")[uplink:] if f"{name}_w" not in first]:
        call = format_call([file.name for file in files], mapping)
        raise ValueError(f"{files[0].name} does not state {' or '.join(missing)}: give your own, as in {call}")
    stamps = tuple((file.path, file.stamp) for file in files)
    formulas = tuple(source.formulas.items()) if mapping and isinstance(source, MappedSource) else ()
    seems_in_db = isinstance(source, MappedSource) and warn_of_decibels(source.links.plain_terms())
    for term_reader in source.links.term_readers if mapping and isinstance(source, MappedSource) else ():
        warn_of_axes(term_reader.readers[0])
    if isinstance(source, OwnSource):
        source.warn_of_what_is_not_read(options)
    recipe = _Recipe(stamps, formulas, tuple(point.items()), seems_in_db, uplink)
    channels = Channels(recipe, source, range(source.count), {})._with(**options)
    return channels.with_power(options["power_dbm"]) if "power_dbm" in options else channels


def file_stamps(channels: Channels) -> list[tuple[str, int, int]]:
    """Each file's name, size and time of change."""
    return [(path.name, *stamp) for path, stamp in channels._recipe.files]


def surface_sizes(channels: Channels) -> list[int] | None:
    """The elements of each surface in the first draw. None if the draws differ in size."""
    if not channels._source.sizes:
        return None
    surfaces = channels._source.arguments(0, channels._settings).get("surfaces")
    return [surface.elements for surface in surfaces] if surfaces else [channels._source.sizes["M"]]


def with_surfaces(channels: Channels, surfaces: Sequence[Surface]) -> Channels:
    return channels._with(surfaces=surfaces)


def _block_names(coupling: Any) -> Any:
    """The variables that ``coupling`` names, row by row. None if it holds numbers."""
    if not isinstance(coupling, list | tuple):
        return coupling if isinstance(coupling, str) else None
    entries = [entry for row in coupling for entry in (row if isinstance(row, list | tuple) else [row])]
    return entries if any(isinstance(entry, str) for entry in entries) else None


def _user_antennas(source: Source, given: tuple[int, ...]) -> tuple[int, ...]:
    """One count for each user. They may divide the rows of a lone R, but not contradict K and R together."""
    known = source.user_antennas
    counts = (
        divided(source.arguments(0, {"power_w": 1, "noise_w": 1})["direct"].shape[-2], given[0])
        if len(given) == 1
        else given
    )
    if known and len(known) > 1 and counts != known:
        raise ValueError(f"user_antennas={list(counts)} is given, but the files have {list(known)}: leave it out")
    return counts


def _native(files: list[ArrayFile], point: dict[str, Any]) -> Source:
    return CampaignSource(files, point) if all(map(is_campaign, files)) else own_source(files)


@lru_cache(maxsize=2)  # a worker gets a new copy of the same channels with every batch
def _reopen(recipe: _Recipe) -> Source:
    files = [ArrayFile(path, stamp) for path, stamp in recipe.files]
    return MappedSource(files, dict(recipe.formulas)) if recipe.formulas else _native(files, dict(recipe.point))
