"""Which variable of which file a name in a mapping stands for."""

import difflib
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TypeAlias

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import Variable
from pyirs.io.channels.mapping.formulas import MappingError

VariableByFile: TypeAlias = dict[ArrayFile, Variable]

_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")


def find_variables(files: Sequence[ArrayFile], names: Collection[str]) -> dict[str, VariableByFile]:
    """The files that hold each name, in their order.

    A ``.npy`` file or a text table has its own name. Where that is not mapped, it continues the series of the one
    name that has a matching ``*``, or that differs from it in its last number alone.
    """
    found: dict[str, VariableByFile] = {name: {} for name in names}
    for file in files:
        held = {name: variable for name in names if (variable := _look_up(file, name))}
        if not held and file.format.unnamed:
            own = reversed(file.variables.items())  # of a Touchstone file's two, the table goes first
            held = {name: variable for stem, variable in own for name in names if _continues(stem, name)}
            if len(held) > 1:
                raise MappingError(f"{file.name} may continue any of {list(held)}: map it by name, or leave it out")
        for name, variable in held.items():
            found[name][file] = variable
    for name in (name for name, by_file in found.items() if not by_file):
        close = difflib.get_close_matches(name, list(files[0].variables)[:1000], n=1)
        raise MappingError(f"there is no variable {name!r}" + f" (but there is {close})" * bool(close))
    _check_pairing(found)
    return found


def series_of(name: str) -> str:
    """What the names of a series of numbered files have in common."""
    return _LAST_NUMBER.sub("*", name)


def _look_up(file: ArrayFile, name: str) -> Variable | None:
    """The variable ``name``, which may begin with its file, as in ``"direct.mat:H"``."""
    if name in file.variables:
        return file.variables[name]
    if file.format.unnamed and _is_named(file, name):
        return next(iter(file.variables.values()))
    prefix, _, name = name.rpartition(":")
    return file.variables.get(name.removeprefix("/")) if not prefix or _is_named(file, prefix) else None


def _is_named(file: ArrayFile, name: str) -> bool:
    if not name.endswith(file.path.name):  # most names, and far quicker
        return False
    parts = Path(name).expanduser().parts
    return file.path.parts[-len(parts) :] == parts


def _continues(stem: str, name: str) -> bool:
    name = re.sub(r"\.(npy|csv|txt|tsv|dat)$", "", name)
    if "*" in name:
        return bool(re.fullmatch(".*".join(map(re.escape, re.split(r"\*+", name, maxsplit=3))), stem))
    return series_of(stem) == series_of(name)


def _check_pairing(found: dict[str, VariableByFile]) -> None:
    """A folder's listing has no order, so two series of numbered files could pair each draw with another's link."""
    series: dict[tuple[str, ...], tuple[list[str], list[ArrayFile]]] = {}
    for by_file in found.values():
        files = [file for file in by_file if file.format.unnamed]
        numbers = ["".join(_LAST_NUMBER.findall(file.path.stem)) for file in files]
        first_numbers, first_files = series.setdefault(tuple(sorted(numbers)), (numbers, files))
        for place in (place for place, number in enumerate(numbers) if number != first_numbers[place]):
            raise MappingError(f"{first_files[place].name} and {files[place].name} would be one draw: sort the files")
