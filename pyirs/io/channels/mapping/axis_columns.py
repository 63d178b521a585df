"""Columns or rows of a table that are no channels, but an axis: frequencies, times, distances and the like."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs._mistakes import warn_once
from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import Variable, held
from pyirs.io.channels.mapping.formulas import Term
from pyirs.io.channels.mapping.term_readers import BLOCK, VariableReader
from pyirs.io.text import words

_AXIS = re.compile(
    r"freq\w*|fc|[kmgt]?hz|(sub)?carriers?|sc|tone|wavelength|time(stamp)?|[mnuμ]?s|secs?|seconds|delay|tau|doppler"
    r"|slot|snapshot|sample|frame|symbol|step|run|seed|trial|draw|reali[sz]ation|index|idx|id|dist(ance)?|range|[ck]?m"
    r"|pos(ition)?|height|angle|azimuth|az|elevation|theta|phi|deg(rees?)?|rad|snr|dbm|voltage|bias|temp(erature)?"
    r"|zeit|频率|时间"
)
_LETTER = re.compile(r"[dfknmtxyz]")
_CHANNEL = re.compile(r"[gh]|re|real|im|imag(inary)?|mag(nitude)?|abs|amp(litude)?|gain|db|response|chan(nel)?|coef\w*")
_PHASE = re.compile(r"phase|arg|ang")
_IMAGINARY = re.compile(r"im|imag(inary)?")
_LINES = "row", "column"


def without_axes(file: ArrayFile, variable: Variable, term: Term) -> Variable:
    """Without what a text table names as an axis. A term that picks a column counts all of the file's."""
    if variable.labels is None or not any(_is_axis(name) for names in variable.labels for name in names):
        return variable
    values, labels = file.read(variable), list(variable.labels)
    for axis in (axis for axis in (1, 0) if _pick(term, axis) is None):
        lines, names = np.moveaxis(values, axis, 0), labels[axis]
        skipped = [line for line in _named_axes(lines, names) if np.iscomplexobj(lines) or _is_sorted(lines, line)]
        if len(skipped) < len(lines):
            values = np.delete(values, skipped, axis)
            labels[axis] = [name for line, name in enumerate(names) if line not in skipped]
    return replace(held(values, variable.note), labels=(labels[0], labels[1]))


def warn_of_axes(reader: VariableReader) -> None:
    """Of the first column or row that is read as channels, and by its name or its values is something else."""
    variable = reader.variable
    if len(variable.shape) != 2 or not (variable.labels or 0 < variable.size <= BLOCK):
        return
    values = reader.file.read(variable)
    for axis in (1, 0):
        lines = np.moveaxis(values, axis, 0)
        names = variable.labels[axis] if variable.labels else [""] * len(lines)
        for line in _suspects(lines, names, _pick(reader.term, axis)):
            name = f", named {names[line]!r:.40}," if names[line] else ""
            warn_once(
                f"{_LINES[axis]} {line} (from 0) of {reader.term.name} in {reader.file.name}{name} is read as channel "
                "gains, but looks like an axis, such as frequency or time, or like a phase or an imaginary part: "
                "remove it, or pick the columns that you mean, as in complex(H[T,C=1], H[T,C=2])"
            )
            return


def _suspects(lines: NDArray[Any], names: Sequence[str], pick: int | None) -> Iterator[int]:
    named = _named_axes(lines, names) + [line for line, name in enumerate(names) if _has(_PHASE, name)]
    if pick is not None:
        yield from (line for line in named if line == pick % len(lines) and not lines[line].imag.any())
    elif len(lines) > 1:
        real = np.count_nonzero(lines.imag, axis=1) == 0
        yield from (line for line, name in enumerate(names) if real[line] and (line in named or _has(_IMAGINARY, name)))
        if lines.shape[1] > 1 and np.isfinite(lines).all():
            ends = (line for line in (0, len(lines) - 1) if real[line])
            for line in np.flatnonzero(real).tolist()[:8] if np.iscomplexobj(lines) and not real.all() else ends:
                others = lines[~real] if not real.all() else np.delete(lines, line, 0)
                if _stands_out(lines[line].real.astype(float), others, _is_unique(names[line], names)):
                    yield line


def _stands_out(line: NDArray[Any], others: NDArray[Any], has_own_name: bool) -> bool:
    larger = np.abs(line).max() > 100 * np.abs(others.astype(complex)).max() > 0
    if others.imag.any():
        return bool(larger or _is_even(line) or (has_own_name and line.any()))
    rising = (np.diff(line) >= 0).all() and line[0] >= 0
    return bool((larger and rising) or (_is_even(line) and not any(map(_is_even, others[:8].real.astype(float)))))


def _is_sorted(lines: NDArray[Any], line: int) -> bool:
    """Among real gains a name proves little: it may be a word of a title, or the angle of the gain before it."""
    steps, larger = np.diff(lines[line]), np.abs(lines[line]).max() > 100 * np.median(np.abs(lines).min(axis=0))
    return bool(((steps >= 0).all() or (steps <= 0).all()) and (len(steps) > 1 or larger))


def _is_even(line: NDArray[Any]) -> bool:
    steps = np.diff(line)
    return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], rtol=1e-4, atol=0))


def _named_axes(lines: NDArray[Any], names: Sequence[str]) -> list[int]:
    """A single letter, such as f, counts only beside complex numbers. Names such as slot1, slot2 number channels."""
    return [
        line
        for line, name in enumerate(names)
        if _is_axis(name)
        and not lines[line].imag.any()
        and (len(name) > 1 or np.iscomplexobj(lines))
        and _is_unique(name, names)
    ]


def _is_axis(name: str) -> bool:
    named = _has(_AXIS, name) or bool(_LETTER.fullmatch(name.lower()))
    return named and not (re.search(r"\d", name) or _has(_CHANNEL, name) or _has(_PHASE, name))


def _is_unique(name: str, names: Sequence[str]) -> bool:
    return bool(name) and not re.search(r"\d", name) and names.count(name) == 1


def _has(pattern: re.Pattern[str], name: str) -> bool:
    return bool(name) and any(map(pattern.fullmatch, words(name)))


def _pick(term: Term, axis: int) -> int | None:
    """The row (axis 0) or column (1) that the term picks."""
    picks = [name for name in (term.axes[axis:][:1] if len(term.axes) == 2 else term.axes) if "=" in name]
    return int(picks[0].partition("=")[2]) if picks else None
