"""Brings warnings from wherever a trial runs to the user, once each."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyirs.results.failures import without_numbers

MAX_WARNINGS = 50


class WarningRecord(NamedTuple):
    """A warning as plain data, since its class may not survive the trip to another process."""

    text: str
    classes: tuple[tuple[str, str], ...]  # the module and name of its class and of each base
    file: str
    line: int


_collecting: dict[int, dict[str, WarningRecord]] = {}  # by thread
_shows: list[Any] = []
_guard = threading.Lock()


@contextmanager
def collected() -> Iterator[dict[str, WarningRecord]]:
    """Holds back the warnings that this thread would show. ``warnings.catch_warnings`` is not safe among threads."""
    thread, notes = threading.get_ident(), dict[str, WarningRecord]()
    with _guard:
        outer = _collecting.get(thread)
        if not _collecting and warnings.showwarning is not _show:
            _shows[:], warnings.showwarning = [warnings.showwarning], _show
        _collecting[thread] = notes
    try:
        yield notes
    finally:
        with _guard:
            del _collecting[thread]
            if outer is not None:
                _collecting[thread] = outer
            if not _collecting and warnings.showwarning is _show:
                warnings.showwarning = _shows[0]


def _show(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *more: Any, **named: Any
) -> None:
    notes = _collecting.get(threading.get_ident())
    if notes is None:
        _shows[0](message, category, filename, lineno, *more, **named)
    elif len(notes) < MAX_WARNINGS:
        classes = tuple((base.__module__, base.__name__) for base in category.__mro__)
        notes.setdefault(without_numbers(str(message)), WarningRecord(str(message), classes, filename, lineno))


class Relay:
    """Shows each warning once in a run. Texts that differ only in their numbers count as one."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    @contextmanager
    def showing(self) -> Iterator[None]:
        """For warnings that arise in the driver itself."""
        notes: dict[str, WarningRecord] = {}
        try:
            with collected() as notes:
                yield
        finally:
            self.show(notes)

    def show(self, notes: dict[str, WarningRecord]) -> None:
        for key, note in notes.items():
            if key not in self._shown and len(self._shown) < MAX_WARNINGS:
                self._shown.add(key)
                warnings.warn_explicit(note.text, _category(note), note.file, note.line)


def _category(note: WarningRecord) -> type[Warning]:
    """Its own class, or the nearest base that this process has."""
    for module, name in note.classes:
        if module.startswith("pyirs."):
            __import__(module)
        found = getattr(sys.modules.get(module), name, None)
        if isinstance(found, type) and issubclass(found, Warning) and _takes_a_text(found):
            return found
    return UserWarning


def _takes_a_text(category: type[Warning]) -> bool:
    try:
        return str(category("text")) == "text"
    except Exception:
        return False
