"""Touchstone files. scikit-rf converts the numbers, once the text is in the standard's own form and is complete.

Its ``Network(file)`` is never called, since that tries to unpickle the file first.
"""

import io
import math
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.io.text import Row, unquoted

SUFFIX = re.compile(r"(?i)\.(?:[syzgh](\d+)p|ts)")

_OPTION = r"(?:[kmg]?hz|[syzgh]|ri|ma|db|r(?:\s+[\d.,e+]+)+)"
_OPTIONS = re.compile(rf"#\s*(?:{_OPTION}(?:\s+|$))*")
_PAIRS = {"ri": ("real", "imaginary"), "db": ("dB", "phase in degrees"), "ma": ("magnitude", "phase in degrees")}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")


class SParameters(NamedTuple):
    """``s[f, i, j]`` is the wave that leaves port i for one that enters port j, at the f-th rising frequency."""

    frequencies_hz: Real
    s: Complex


def pair_names(lines: list[str]) -> tuple[str, str] | None:
    """What the option line, such as ``# GHz S RI R 50``, says of each pair of numbers. None for any other table."""
    for options in (_options(_bare(line)) for line in lines[:1000] if "#" in line):
        if options and len(options) > 1 and any(option.endswith("hz") or option == "r" for option in options):
            return _PAIRS[_option(options, *_PAIRS) or "ma"]
    return None


def data_lines(lines: list[str]) -> list[str]:
    """With the comments and the keywords of version 2 blanked, and spaces between the numbers."""
    return ["" if line.lstrip().startswith(("[", "#")) else " ".join(line.partition("!")[0].split()) for line in lines]


def s_parameters(lines: list[str], suffix: str) -> SParameters:
    from skrf.io.touchstone import Touchstone

    options, keywords, rows = _sections(lines)
    records = _records(rows, keywords)
    ports = _ports(records, keywords, suffix)
    kind, references = _option(options, *"syzgh") or "s", keywords.get("reference") or _references(options)
    if kind == "s" or "version" not in keywords:  # version 1 has divided impedances by their reference
        references = "1"
    if len(references.split()) not in (1, ports) or not all(map(_NUMBER.fullmatch, references.split())):
        raise ValueError(f"its reference impedances {references!r:.60} are not one number for each of {ports} ports")
    header = [
        "[Version] 2.0",
        f"# {_option(options, 'hz', 'khz', 'mhz') or 'ghz'} {kind} {_option(options, *_PAIRS) or 'ma'} r {references}",
        f"[Number of Ports] {ports}",
        f"[Matrix Format] {keywords.get('matrix format', 'full')}",
        f"[Two-Port Data Order] {'12_21' if _is_half(keywords) else keywords.get('two-port data order', '21_12')}",
    ]
    text = io.StringIO("\n".join([*header, *(" ".join(record.entries) for record in records)]))
    text.name = "checked.ts"
    with np.errstate(all="ignore"):
        read = Touchstone(text)
    if not (np.isfinite(read.s).all() and np.isfinite(read.f).all()):
        raise ValueError("some of its numbers are too large: check the format in the option line")
    return SParameters(read.f, read.s)


def _bare(line: str) -> str:
    """In lower case, without a comment, and without the quotes and empty cells that a spreadsheet adds."""
    return line.partition("!")[0].replace('"', " ").replace(";", " ").strip(" \t,").lower()


def _options(line: str) -> list[str] | None:
    line = re.sub(r"(?<!\d),|,(?!\d)", " ", line)
    return line[1:].split() if _OPTIONS.fullmatch(line) else None


def _option(options: list[str], *choices: str) -> str | None:
    return next((option for option in options if option in choices), None)


def _references(options: list[str]) -> str:
    return " ".join(option.replace(",", ".") for option in options if option[0].isdigit()) or "50"


def _sections(lines: list[str]) -> tuple[list[str], dict[str, str], list[Row]]:
    """The options, the keywords of version 2, and the lines of network data. Titles above the options are skipped."""
    bare = [(number, text) for number, text in enumerate(map(_bare, unquoted(lines)), 1) if text]
    candidates = [(number, options) for number, text in bare if (options := _options(text)) is not None]
    if not candidates:
        raise ValueError("it has no option line, so its units are unknown: add one such as '# GHz S MA R 50'")
    start, options = next((each for each in candidates if each[1]), candidates[0])
    for number, text in bare:
        if text[0] == "#" and number != start and (_options(text) or options) != options:
            raise ValueError(f"line {number} is a second option line: keep one measurement in each file")
        if not options and text[0] == "#" and len(text) > 1:
            raise ValueError(f"line {number} is no option line: write one such as '# GHz S MA R 50'")
    keywords, rows, section = dict[str, str](), [], "network data"
    for number, text in bare:
        if keyword := _KEYWORD.fullmatch(text):
            section = " ".join(keyword[1].split())
            keywords[section] = keyword[2]
        elif section == "reference":
            keywords[section] = f"{keywords[section]} {text}".strip()
        elif text[0] == "#" or section in ("noise data", "begin information", "end"):
            continue
        elif number > start or (_NUMBER.fullmatch(re.sub(r"[\s,].*", "", text)) and not re.search("[a-df-z]", text)):
            rows.append(Row(number, text.split()))
    if "mixed-mode order" in keywords:
        raise ValueError("it holds mixed-mode parameters: save single-ended ones")
    if keywords.get("matrix format", "full") not in ("full", "lower", "upper"):
        raise ValueError(f"[Matrix Format] {keywords['matrix format']!r:.40} is unknown: give Full, Lower or Upper")
    return options, keywords, rows


def _records(rows: list[Row], keywords: dict[str, str]) -> list[Row]:
    """One row for each frequency, in rising order. The line that begins one has an odd count of numbers."""
    while rows and not any(re.match(r"[-+.,]*\d", entry) for entry in rows[0].entries):  # the columns' names
        rows = rows[1:]
    entries = [entry for row in rows[:1000] for entry in row.entries]
    decimal = any(row.entries[1:] for row in rows[:1]) and all(re.fullmatch(r"[^.,]+(,[^.,]+)?", e) for e in entries)
    records: list[Row] = []
    for line, cells, _ in rows:
        cells = " ".join(cells).replace(",", "." if decimal else " ").split()
        for cell in (cell for cell in cells if not _NUMBER.fullmatch(cell)):
            raise ValueError(f"line {line}: {cell!r:.40} is not a number: correct it, or begin a comment with !")
        last = records[-1].entries if records and "version" not in keywords else []
        if (len(last), len(cells)) == (9, 5) and float(cells[0]) <= float(last[0]):  # two ports' noise parameters
            break
        if len(cells) % 2 or not records:
            records.append(Row(line, cells))
        else:
            records[-1].entries.extend(cells)
    if not records:
        raise ValueError("it has no rows of numbers: save it again")
    if keywords.get("number of frequencies", str(len(records))) != str(len(records)):
        raise ValueError(f"it states {keywords['number of frequencies']:.20} frequencies, but holds {len(records)}")
    for record in (record for record in records if len(record.entries) != len(records[0].entries)):
        raise ValueError(
            f"the frequency on line {record.line} has {len(record.entries)} numbers, but that on line "
            f"{records[0].line} has {len(records[0].entries)}: the file is cut short or damaged"
        )
    records.sort(key=lambda record: float(record.entries[0]))
    for before, record in pairwise(records):
        if float(before.entries[0]) == float(record.entries[0]):
            raise ValueError(f"lines {before.line} and {record.line} have one frequency: keep one sweep in each file")
    return records


def _is_half(keywords: dict[str, str]) -> bool:
    return keywords.get("matrix format", "full") != "full"


def _ports(records: list[Row], keywords: dict[str, str], suffix: str) -> int:
    count, named = len(records[0].entries), SUFFIX.fullmatch(suffix)
    ports = math.isqrt(count - 1 if _is_half(keywords) else count // 2)
    stated = keywords.get("number of ports") or (named and named[1]) or str(ports)
    if not ports or stated != str(ports) or count != 1 + ports * (ports + 1 if _is_half(keywords) else 2 * ports):
        raise ValueError(
            f"line {records[0].line} begins {count} numbers, which are not a frequency and the pairs of {stated:.20} "
            "port(s): check the file's ending, and that it is whole"
        )
    return ports
