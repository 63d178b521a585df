"""Every call and every command line that a release took is still taken, with the same meaning."""

import pytest

from .record import RELEASES
from .released import interface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
FACTORY = "_HAS_DEFAULT_FACTORY_CLASS"  # says only that there is a default: test_seeds.py holds what it builds


def argument_breaks(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [new_kind for _, new_kind, _ in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif now[name][1] not in (kind, "POSITIONAL_OR_KEYWORD") or (kind in POSITIONAL and now[name][0] != place):
            yield f"{name} has moved"
        elif default not in (None, now[name][2]) and not (default == FACTORY and now[name][2]):
            yield f"the default of {name} was {default} and is {now[name][2]}"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and name not in [old_name for old_name, *_ in old]:
            yield f"{name} is new and required"


def name_breaks(name, old, new):
    if new is None:
        yield "it is gone"
        return
    made_only_by_pyirs = name in ("Channels", "LinkBudget", "LinkGeometry", "Results", "Trials")
    if "arguments" in old and not made_only_by_pyirs and not name.endswith("__hash__"):
        yield from argument_breaks(old["arguments"], new.get("arguments", []))
    yield from (f"it is no longer a {base}" for base in old.get("bases", ()) if base not in new["bases"])
    yield from (f"subclasses must now define {each}" for each in new.get("abstract", ()) if each not in old["abstract"])


def flag_breaks(old, new):
    if new is None:
        yield "it is gone"
        return
    wider = {None: ("?", "+", "*"), "+": ("*",)}.get(old["values"], ())
    if new["values"] not in (old["values"], *wider) or new["required"] > old["required"]:
        yield "it takes other values"
    if new["default"] != old["default"]:
        yield f"its default was {old['default']} and is {new['default']}"
    if new["choices"]:
        yield from (f"{choice} is no choice" for choice in old["choices"] or ["any"] if choice not in new["choices"])


@pytest.mark.parametrize("release", RELEASES)
def test_names_members_and_arguments(recorded, release):
    now = RELEASES[release].program("interface").names()
    breaks = [
        f"{name}: {why}"
        for name, old in recorded("names", release).items()
        for why in name_breaks(name, old, now.get(name))
    ]
    assert not breaks, "\n".join(breaks)


@pytest.mark.parametrize("release", RELEASES)
def test_commands_and_flags(recorded, release):
    old, now = recorded("flags", release), interface.flags()
    breaks = [f"{flag}: {why}" for flag in old for why in flag_breaks(old[flag], now.get(flag))]
    commands = {flag.split()[0] for flag in old}
    breaks += [
        f"{f}: it is new and required" for f in now.keys() - old if now[f]["required"] and f.split()[0] in commands
    ]
    assert not breaks, "\n".join(breaks)


A, B = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        ([["a", "POSITIONAL_OR_KEYWORD", "0"], B, ["c", "KEYWORD_ONLY", "2"]], []),
        ([A], ["b is gone"]),
        ([A, ["c", "POSITIONAL_OR_KEYWORD", "2"], B], ["b has moved"]),
        ([A, ["b", "KEYWORD_ONLY", "1"]], ["b has moved"]),
        ([A, ["b", "POSITIONAL_OR_KEYWORD", "2"]], ["the default of b was 1 and is 2"]),
        ([A, B, ["c", "KEYWORD_ONLY", None]], ["c is new and required"]),
    ],
)
def test_what_counts_as_a_break(new, breaks):
    assert list(argument_breaks([A, B], new)) == breaks
