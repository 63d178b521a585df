"""What to tell someone whose mapping is missing or does not fit: the variables, and a call that would work."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.channels.diagnostics.suggested_mapping import suggest
from pyirs.io.channels.mapping.formulas import LEGEND, Mapping

MAX_LISTED = 40

CallFormatter: TypeAlias = Callable[[list[str], Mapping], str]


def python_call(paths: list[str], mapping: Mapping) -> str:
    arguments = [*map(repr, paths), *(f"{link}={value!r}" for link, value in mapping.items())]
    return f"pyirs.read_channels({', '.join(arguments)}, power_dbm=10, noise_dbm=-90)"


def mapping_error(problem: str, files: Sequence[ArrayFile], given: Mapping, format_call: CallFormatter) -> str:
    lines = [problem + "."]
    for file in files[:3]:
        listed = [(name, variable) for name, variable in file.variables.items() if variable.listed]
        lines.append(f"{file.name} holds:")
        for name, variable in listed[:MAX_LISTED]:
            lines.append(
                f"  {name if name.isprintable() else repr(name):12} {variable.shape}  {variable.note}".rstrip()
            )
        lines += [f"  and {len(listed) - MAX_LISTED} more"] * (len(listed) > MAX_LISTED)
    lines.append(f"Name each link's variable with its axes, as in G[M,N,T], where {LEGEND}.")
    if mapping := suggest(files, given):
        lines.append(
            "This call fits the shapes. Check its variables, axes, conj(...), power and noise before you use it:"
        )
        lines.append("  " + format_call([file.name for file in files], mapping))
    return "\n".join(lines)
