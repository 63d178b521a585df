"""Settings that are newer than a release, whose names an older subclass may use for something of its own."""

import inspect
import sys
from dataclasses import make_dataclass
from typing import Any, ClassVar

from pyirs._mistakes import warn_once
from pyirs.scene.settings import Settings

# These change no draw of a released program, so a subclass's own value counts too. A user's array was refused then.
HARMLESS = ("array", "bandwidth_hz", "cyclic_prefix", "power_dbm", "station_noise_dbm")


class AddedSettings(Settings):
    """``_added`` maps each such name to its default. Read them with ``added``.

    A name is the subclass's own if its body or its methods set it, unless the inherited constructor was given it.
    """

    _added: ClassVar[dict[str, Any]] = {}
    _given: frozenset[str] = frozenset()

    def __init_subclass__(cls) -> None:
        """A dataclass's field takes the place of an inherited one of its name, which would reorder its arguments.

        A last base that lists the names is read first, and so keeps them in the order in which they were written.
        """
        super().__init_subclass__()
        own = inspect.get_annotations(cls)
        if not cls.__module__.startswith("pyirs.") and (taken := own.keys() & {*cls._added, "doppler"}):
            inherited = [name for name in getattr(cls, "__dataclass_fields__", ()) if name not in taken]
            names: Any = [(name, ClassVar) for name in dict.fromkeys([*inherited, *own])]
            order = make_dataclass("FieldOrder", names, init=False, repr=False, eq=False, match_args=False)
            order.__module__ = __name__
            cls.__bases__ += (order,)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._added:
            return super().__setattr__(name, value)
        caller: Any = sys._getframe(1)
        while caller.f_code.co_name == "__setattr__":
            caller = caller.f_back
        theirs = [base for base in type(self).__mro__[:-1] if not base.__module__.startswith(("pyirs.", "abc"))]
        own = any(name in inspect.get_annotations(base) for base in theirs)
        if caller.f_code.co_name == "__init__" and caller.f_code.co_filename == "<string>":  # a dataclass's
            if value is self._added[name] and not own:
                return None
        elif theirs and name not in self._given:
            own = own or caller.f_locals.get("self") is self or any(name in vars(base) for base in theirs)
            own = own or not (isinstance(value, str) or _is_valid(self, name, value))
        if own:
            return object.__setattr__(self, name, value)
        super().__setattr__(name, value)
        vars(self)["_given"] = self._given | {name}
        return None


def added(part: Any, name: str) -> Any:
    """The setting as pyirs takes it: its default where the name is a subclass's own."""
    if name in part._given:
        return getattr(part, name)
    default = part._added[name]
    if (value := getattr(part, name)) is default or not _is_valid(part, name, value):
        return default
    if name in HARMLESS:
        return part._rules[name](name, value)
    warn_once(
        f"{type(part).__name__} sets {name} itself, so pyirs takes it for the subclass's own and does not read it: "
        f"to use pyirs's setting of that name, pass it on with super().__init__(..., {name}=...)",
        part,
    )
    return default


def _is_valid(part: Any, name: str, value: Any) -> bool:
    try:
        part._rules[name](name, value)
    except (TypeError, ValueError):
        return False
    return True
