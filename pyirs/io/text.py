"""The lines of a text file, however it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

CODE_PAGES = ("cp1251", "gb18030", "cp932", "cp949", "cp950")
MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
DASHES = str.maketrans("−–—‐‑", "-----")
SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|average|avg|median|合计|总计|итого):?")
QUOTED = re.compile(r'"(?:[^"]|"")*"')
INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\u200b-\u200f\u202a-\u202e\ufeff]")


class Row(NamedTuple):
    line: int
    entries: list[str]
    comment: bool = False

    def pick(self, columns: list[int]) -> list[str]:
        return [self.entries[index] if index < len(self.entries) else "" for index in columns]


def decode(data: bytes, encoding: str | None = None) -> Iterable[str]:
    """The text: once, or once for each code page that an unmarked file which is not UTF-8 may be in."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook, or one with a password: save the table as CSV")
    if encoding is None:
        encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:1000].count(0) > len(data[:1000]) / 4:
        encoding = "utf-16-le" if data[1:1000:2].count(0) > data[:1000:2].count(0) else "utf-16-be"
    try:
        return [data.decode(encoding or "utf-8")]
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown: give a name such as 'cp1252'") from None
    except UnicodeDecodeError:
        if encoding is not None:
            raise ValueError(f"this is not {encoding} text, or it is cut short: save the table as CSV") from None
    return _in_code_pages(data)


def _in_code_pages(data: bytes) -> Iterator[str]:
    yield data.decode("cp1252", "replace")
    for page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            yield data.decode(page)


def is_binary(text: str) -> bool:
    return len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 2


def plain(text: str) -> str:
    """Without invisible characters, and with full-width and other variant forms as the usual ones."""
    return INVISIBLE.sub("", unicodedata.normalize("NFKC", text))


def split_lines(text: str) -> list[str]:
    return re.split("\r\n|\r|\n", plain(text))


def unquoted(lines: list[str]) -> list[str]:
    """Undoes what a spreadsheet does that expected another separator: it quotes each line whole."""
    if all(QUOTED.fullmatch(line) or not line.strip() or not re.search("[,;\t]", line) for line in lines):
        return [line[1:-1].replace('""', '"') if QUOTED.fullmatch(line) else line for line in lines]
    return lines


def counts_up(entries: list[str]) -> bool:
    """Whether they number rows or columns, from 0 or from 1."""
    return any(entries == [str(number) for number in range(start, start + len(entries))] for start in (0, 1))


def words(text: str) -> list[str]:
    """Lower-case words without accents: ``UE_posX (km)`` gives ue, pos, x, km."""
    plain = "".join(letter for letter in unicodedata.normalize("NFD", text[:200]) if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[XYZ](?![a-z])|[A-Z][a-z])|(?<=[XYZ])(?=[A-Z][a-z])", " ", plain).casefold()
    spaced = re.sub(r"\b([xyz])(pos|coord|loc)", r"\1 \2", re.sub(r"(pos|coord|loc)([xyz])\b", r"\1 \2", spaced))
    return re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", unicodedata.normalize("NFC", spaced))
