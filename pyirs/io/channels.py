"""Users' channel files as a sequence of realizations."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, overload

from pyirs import _checks
from pyirs.io.advice import Speller, advice, python_call
from pyirs.io.files import ArrayFile
from pyirs.io.mapping import Link, Mapping, MappingError
from pyirs.io.paths import PathLike
from pyirs.io.source import Source, own_mappings
from pyirs.io.variables import BadFileError
from pyirs.model.realization import Realization
from pyirs.model.surface import MAX_BITS

MAX_FILES = 100_000


@dataclass(frozen=True)
class _Recipe:
    """All that another process needs to open the same draws."""

    paths: tuple[Path, ...]
    stamps: tuple[tuple[int, int], ...]
    mapping: tuple[tuple[str, Link], ...]


class Channels(Sequence[Realization]):
    """The draws that :func:`read_channels` found, each read when it is asked for.

    An index gives a :class:`Realization` and a slice gives ``Channels``. A copy sent to another process holds the
    files' paths, not their data.
    """

    def __init__(self, recipe: _Recipe, source: Source | None, draws: range, settings: dict[str, Any]) -> None:
        self._recipe, self._opened, self._draws, self._settings = recipe, source, draws, settings

    def with_power(self, power_dbm: float) -> "Channels":
        """The same draws with another power budget. To sweep it, give ``network=channels.with_power``."""
        settings = self._settings | {"power_w": _watts("power_dbm", power_dbm)}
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
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no draw {index}: these channels have {len(self)}, counted from 0")
        try:
            return self._source.realization(self._draws[index], self._settings)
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
        paths = self._recipe.paths
        return paths[0].name if len(paths) == 1 else f"{len(paths)} files"

    def __reduce__(self) -> tuple[Any, ...]:
        return Channels, (self._recipe, None, self._draws, self._settings)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{axis}={size}" for axis, size in self._source.sizes.items())
        return f"<Channels: {len(self)} draw{'s' * (len(self) != 1)} of {sizes} from {self._origin()}>"


def read_channels(
    *paths: PathLike,
    direct: str | Sequence[str | None] | None = None,
    incident: str | None = None,
    reflected: str | Sequence[str | None] | None = None,
    cascade: str | Sequence[str | None] | None = None,
    power_dbm: float | None = None,
    noise_dbm: float | None = None,
    bits: int | None = None,
) -> Channels:
    """The draws in MATLAB (v5 to v7.3), ``.npz``, ``.npy`` or HDF5 files, as a sequence of :class:`Realization`.

    Name each link as in the file, with its axes in the file's order: K users, N antennas, M elements, T draws.
    Examples are ``"G[M,N,T]"``, ``"conj(Hr[M,K,T])"`` and, with one entry per user, ``["h1[N]", "h2[N]"]``.
    User k then hears ``direct[k] + (reflected[k] * coefficients) @ incident``. No axis or conjugate is guessed.
    Files that pyirs wrote need no names.

    Args:
        *paths: Files with the same variables give further draws; files with different ones give different links.
        direct: From the base station to the users, with the axes K and N. By default there is no such link.
        incident: From the base station to the elements, with M and N.
        reflected: From the elements to the users, with K and M.
        cascade: In place of the last two, their product, with K, M and N.
        power_dbm: The power budget. By default the files' ``power_w`` or ``power_dbm``.
        noise_dbm: Each user's noise power. By default the files' ``noise_w`` or ``noise_dbm``.
        bits: The surface's phase resolution. By default it is continuous, or as a file that pyirs wrote says.
    """
    links = {"direct": direct, "incident": incident, "reflected": reflected, "cascade": cascade}
    mapping: Mapping = {link: value for link, value in links.items() if value is not None}
    return open_channels(paths, mapping, power_dbm, noise_dbm, bits, python_call)


def open_channels(
    paths: Sequence[PathLike],
    mapping: Mapping,
    power_dbm: float | None,
    noise_dbm: float | None,
    bits: int | None,
    spell: Speller,
) -> Channels:
    """:func:`read_channels`, with ``spell`` to write the call that an error suggests."""
    levels = {"power": power_dbm, "noise": noise_dbm}
    settings: dict[str, Any] = {
        f"{name}_w": _watts(f"{name}_dbm", dbm) for name, dbm in levels.items() if dbm is not None
    }
    if bits is not None:
        settings["bits"] = _checks.count("bits", bits, most=MAX_BITS)
    if len(paths) == 1 and isinstance(paths[0], list | tuple):
        paths = paths[0]
    if not 0 < len(paths) <= MAX_FILES:
        raise ValueError(f"{len(paths):,} files are given: give from 1 to {MAX_FILES:,}")
    files = [ArrayFile(path) for path in paths]
    try:
        source = _open(files, mapping)
    except MappingError as error:
        raise ValueError(advice(str(error), files, mapping, spell)) from None
    if missing := [f"{name}_dbm" for name, dbm in levels.items() if dbm is None and source.stored(f"{name}_w") is None]:
        raise ValueError(
            f"{files[0].name} does not state {' or '.join(missing)}: give {'both' if missing[1:] else 'it'}"
        )
    if not mapping:
        settings = _own_settings(source) | settings
    source.load_first()
    frozen = tuple((link, value if isinstance(value, str) else tuple(value)) for link, value in mapping.items())
    recipe = _Recipe(tuple(file.path for file in files), tuple(file.stamp for file in files), frozen)
    return Channels(recipe, source, range(source.count), settings)


def _open(files: list[ArrayFile], mapping: Mapping) -> Source:
    if mapping:
        return Source(files, mapping)
    sources, errors = [], []
    for layout in own_mappings(files):
        try:
            sources.append(Source(files, layout))
        except MappingError as error:
            errors.append(error)
    if len({(source.count, *source.sizes.values()) for source in sources}) == 1:
        return sources[0]
    raise MappingError(
        "no mapping says which variable is which link"
        + (f", and pyirs's own layout does not fit: {errors[0]}" if errors else "")
    )


def _own_settings(source: Source) -> dict[str, Any]:
    settings = {}
    for name in ("bits", "sic_residual"):
        if (values := source.stored(name)) is not None:
            if len(values) > 1:
                raise ValueError(f"{name} differs between the draws of {source.files[0].name}: read them apart")
            settings[name] = int(values[0]) if values[0].is_integer() else float(values[0])
    return settings


@lru_cache(maxsize=2)  # a worker gets a new copy of the same channels with every batch
def _reopen(recipe: _Recipe) -> Source:
    files = [ArrayFile(path) for path in recipe.paths]
    for file, stamp in zip(files, recipe.stamps, strict=True):
        if file.stamp != stamp:
            raise BadFileError(f"{file.name} has changed since it was opened: call read_channels again")
    return _open(files, dict(recipe.mapping))


def _watts(name: str, dbm: float) -> float:
    return 10 ** ((_checks.within(name, dbm, -1000, 1000) - 30) / 10)
