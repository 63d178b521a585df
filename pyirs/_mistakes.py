"""Warnings for input that is legal, but is seldom what its author meant."""

import difflib
import inspect
import sys
import warnings
import weakref
from collections.abc import Mapping
from functools import cache
from types import FrameType
from typing import Any, ClassVar


class LikelyMistakeWarning(UserWarning):
    """The input is legal, but looks like a slip: a wrong unit, or a setting that nothing reads."""


_said: dict[int, set[str]] = {}  # kept beside the owners, so that a warning changes no object that is compared or sent


def warn_once(message: str, owner: object = None) -> None:
    """Warns at the user's own line, once in the life of ``owner``.

    Python itself then shows each text once for each line, so keep numbers that change at each draw out of it.
    """
    if owner is not None:
        if id(owner) not in _said:
            weakref.finalize(owner, _said.pop, id(owner), None)
        if message in (said := _said.setdefault(id(owner), set())):
            return
    warnings.warn(message, LikelyMistakeWarning, stacklevel=users_level())
    if owner is not None:
        said.add(message)


def users_level() -> int:
    """The ``stacklevel`` with which the caller's warning points at the nearest line outside pyirs."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and _is_ours(frame.f_globals.get("__name__", "")):
        frame, level = frame.f_back, level + 1
    return level


class KnownSettings:
    """Warns when a public attribute that nothing reads is set on a built-in class. Users' subclasses stay quiet.

    The known names are the constructor's arguments, and whatever the class defines or annotates.
    ``_elsewhere`` says, for a name that is often misplaced, where it belongs.
    """

    _elsewhere: ClassVar[Mapping[str, str]] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        kind: type = type(self)
        if name[:1] != "_" and _is_ours(kind.__module__) and name not in _known(kind):
            warn_once(_stray(type(self), name), self)
        super().__setattr__(name, value)


def _is_ours(module: str) -> bool:
    return module == "pyirs" or module.startswith("pyirs.")


def _arguments(kind: type) -> list[str]:
    return [name for name, each in inspect.signature(kind).parameters.items() if "VAR" not in each.kind.name]


@cache
def _known(kind: type) -> frozenset[str]:
    annotated = (name for base in kind.__mro__ for name in inspect.get_annotations(base))
    return frozenset([*_arguments(kind), *dir(kind), *annotated])


def _stray(kind: type[KnownSettings], name: str) -> str:
    real = _arguments(kind)
    advice = {setting: f"did you mean {setting}?" for setting in real}
    advice |= {setting: f"{remedy}." for setting, remedy in kind._elsewhere.items()}
    near = difflib.get_close_matches(name.lower(), advice, n=1, cutoff=0.7)
    near = near or [setting for setting in advice if setting.startswith(f"{name.lower()}_")]
    listed = f"Its settings are {', '.join(real)}" if real else "It has no settings"
    remedy = f": {advice[near[0]]}" if near else "."
    return f"{kind.__name__} has no setting {name!r}, so the value is kept but changes nothing{remedy} {listed}"
