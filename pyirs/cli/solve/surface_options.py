"""The options of ``pyirs solve`` that describe surfaces. Each ``--surface`` begins one, and the others follow it."""

import argparse
from typing import TYPE_CHECKING, Any

import pyirs
from pyirs.cli import common
from pyirs.cli.solve.list_options import Values

if TYPE_CHECKING:
    from pyirs.model.surfaces.base import Surface

KINDS = {  # each one's class, the options that it needs, and those that it may have
    "passive": ("SurfaceModel", (), ("surface_bits",)),
    "star": ("StarModel", ("sides",), ("protocol", "surface_bits")),
    "active": ("ActiveModel", ("surface_power_dbm", "surface_noise_dbm"), ("max_gain_db",)),
    "connected": ("ConnectedModel", (), ("group",)),
    "measured": ("ElementModel", ("states",), ()),
}


class _Begin(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, kind: Any, option: str | None = None) -> None:
        namespace.surface = [*(namespace.surface or ()), {"kind": kind}]


class _Setting(argparse.Action):
    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option: str | None = None) -> None:
        self.keep(namespace, value)

    def keep(self, namespace: argparse.Namespace, values: Any) -> None:
        if not namespace.surface:
            raise argparse.ArgumentError(self, "it describes a surface: put it after that surface's --surface KIND")
        namespace.surface[-1][self.dest] = values


class _Settings(Values):
    keep = _Setting.keep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "surfaces", "Give --surface for each surface, in order along M, and after each its own options."
    ).add_argument
    add("--surface", action=_Begin, choices=KINDS, help="default: passive, or as a file that pyirs wrote says")
    whole: dict[str, Any] = {"action": _Setting, "type": common.whole}
    level: dict[str, Any] = {"action": _Setting, "type": float, "metavar": "DBM"}
    add("--elements", **whole, metavar="M", help="its share of M (default: its variable's, or all that is left)")
    add("--owner", **whole, metavar="STATION", help="the station that sets it under --per-cell, from 0")
    add("--surface-bits", **whole, metavar="B", help="its own phase resolution (passive, star)")
    add("--sides", action=_Settings, type=_is_behind, metavar="SIDE", help="front or behind, for each user (star)")
    add("--protocol", action=_Setting, choices=("energy", "mode", "coupled"), help="default: energy (star)")
    add("--surface-power-dbm", **level, help="the budget for what it radiates (active)")
    add("--surface-noise-dbm", **level, help="the noise at each element's input (active)")
    add("--max-gain-db", action=_Setting, type=float, metavar="DB", help="the most that an element amplifies (active)")
    add("--group", **whole, metavar="G", help="the elements in a block (connected; default: all)")
    add("--states", action=_Settings, type=_reflection, metavar="Z", help="reflections such as -0.2+0.8i (measured)")


def surfaces(described: list[dict[str, Any]], blocks: list[int]) -> list["Surface"]:
    """``blocks`` are the elements of the surfaces that the files have."""
    if not sum(blocks):
        raise ValueError("--surface is given, but the channels have no surface: map --incident and --reflected")
    sizes = [each.get("elements") for each in described]
    if len(sizes) == len(blocks):
        sizes = [block if size is None else size for size, block in zip(sizes, blocks, strict=True)]
    elif sizes.count(None) > 1 or (None in sizes and len(blocks) > 1):
        raise ValueError(
            f"--surface is given {len(sizes)} times, but the channels' surfaces have {blocks} elements: "
            "give it once for each, or give each its --elements"
        )
    left = max(sum(blocks) - sum(filter(None, sizes)), 1)
    return [_surface(each, left if size is None else size) for each, size in zip(described, sizes, strict=True)]


def _surface(described: dict[str, Any], elements: int) -> "Surface":
    from pyirs.io.channels.settings import watts

    kind = described["kind"]
    class_name, needed, optional = KINDS[kind]
    for name in sorted(described.keys() - {"kind", "elements", "owner", *needed, *optional}):
        takers = [other for other, (_, *groups) in KINDS.items() if any(name in names for names in groups)]
        raise ValueError(f"{common.flag(name)} does not apply to --surface {kind}: it is for {' or '.join(takers)}")
    if missing := [common.flag(name) for name in needed if name not in described]:
        raise ValueError(f"--surface {kind} needs {' and '.join(missing)} after it")
    settings = {}
    for name in described.keys() - {"kind", "elements"}:
        argument = {"sides": "behind", "owner": "station"}.get(name, name.removeprefix("surface_"))
        if name.endswith("_dbm"):
            settings[argument.removesuffix("_dbm") + "_w"] = watts(common.flag(name), described[name])
        else:
            settings[argument] = described[name]
    return getattr(pyirs, class_name)(elements, **settings)


def _is_behind(text: str) -> bool:
    """Words, since 0 and 1 could be truth values or the users' numbers."""
    if text.lower() not in ("front", "behind"):
        raise ValueError(f"{text!r} is not a side: give front or behind for each user")
    return text.lower() == "behind"


def _reflection(text: str) -> complex:
    from pyirs.io.arrays.complex_text import parse_number

    if "," in text or (number := parse_number(text.strip())) is None:
        raise ValueError(f"{text!r} is not a complex number: give such as 0.9 -0.2+0.8i, with spaces between")
    return number
