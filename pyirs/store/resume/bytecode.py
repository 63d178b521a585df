"""What a user's function does, read from its bytecode, since a script's or a notebook's source may be gone."""

import dis
import re
from collections.abc import Iterator, Set
from types import CodeType
from typing import Any

_ASSIGNMENTS = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR", "STORE_SUBSCR")
_NAMING = ("_GLOBAL", "_DEREF", "_ATTR", "_METHOD")
_ADDING_METHODS = ("append", "extend", "add", "update", "setdefault")


def instructions(code: CodeType) -> list[Any]:
    """Free of line numbers, comments and the docstring."""
    return [
        (step.opname, instructions(step.argval) if isinstance(step.argval, CodeType) else stable_repr(step.argval))
        for step in dis.get_instructions(code)
        if step.opname != "NOP"
    ]


def global_names(code: CodeType) -> list[str]:
    return [step.argval for step in _steps(code) if step.opname == "LOAD_GLOBAL"]


def changed_names(code: CodeType) -> set[str]:
    """The globals, attributes and enclosed variables that it writes: counters, logs and caches, not settings."""
    steps = [(step, (span.lineno, span.col_offset)) for step in _steps(code) if (span := step.positions)]
    named = [(step.argval, start) for step, start in steps if step.opname.endswith(_NAMING)]
    writes = {start for step, start in steps if step.opname in _ASSIGNMENTS}
    writes |= {start for name, start in named if name in _ADDING_METHODS}
    return {name for name, start in named if start in writes}  # in log[key].append(x), log starts where append does


def stable_repr(value: Any) -> str:
    """The same in every process."""
    if isinstance(value, Set):
        return "{" + ", ".join(sorted(map(stable_repr, value))) + "}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _steps(step.argval)
        else:
            yield step
