"""The options of ``pyirs solve`` that describe surfaces. Each ``--surface`` begins one, and the others follow it."""

import argparse
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pyirs.cli import common
from pyirs.cli.solve.list_options import Values

if TYPE_CHECKING:
    from pyirs.model.surfaces.base import Surface

# The command's words for the models' own. Which options a kind takes or needs follows from its constructor.
KINDS = {"passive": "passive", "star": "star", "active": "active", "connected": "connected", "measured": "element"}
_ARGUMENTS = {"owner": "station", "sides": "behind", "surface_bits": "bits"}
_ARGUMENTS |= {"surface_power_dbm": "power_w", "surface_noise_dbm": "noise_w"}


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


class _Another(_Setting):
    def keep(self, namespace: argparse.Namespace, values: Any) -> None:
        super().keep(namespace, [*(namespace.surface or [{}])[-1].get(self.dest, ()), values])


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
    add(
        "--states-file",
        action=_Another,
        metavar="FILE",
        help="a Touchstone file or a table; may be repeated (measured)",
    )
    add("--parameter", action=_Setting, metavar="S11", help="the one to take, where those files have several")


def surfaces(described: list[dict[str, Any]], blocks: list[int], band_hz: Callable[[], Any]) -> list["Surface"]:
    """``blocks`` are the elements of the surfaces that the files have. ``band_hz`` gives the carrier or subcarriers."""
    described = [_with_states(each, band_hz) for each in described]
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


def _with_states(options: dict[str, Any], band_hz: Callable[[], Any]) -> dict[str, Any]:
    from pyirs.io.measurements.element import read_element

    if not options.keys() & {"states_file", "parameter"}:
        return options
    if options["kind"] != "measured" or "states" in options or "states_file" not in options:
        raise ValueError("--states-file and its --parameter go after --surface measured, in place of --states")
    others = dict(options)
    files, parameter = others.pop("states_file"), others.pop("parameter", None)
    element = read_element(files, frequency_hz=(wanted := band_hz()), parameter=parameter)
    if wanted is None and element.frequencies_hz is not None:
        raise ValueError(f"{files[0]} has frequencies: give the carrier as --frequency-hz")
    return others | {"states": element.states, "frequencies_hz": element.frequencies_hz}


def _surface(options: dict[str, Any], elements: int) -> "Surface":
    from pyirs.io.channels.settings import watts
    from pyirs.store.fields.channels import rebuild_surface

    kind, given = options["kind"], sorted(options.keys() - {"kind", "elements"})
    for name in (name for name in given if name not in _options(kind)):
        takers = [other for other in KINDS if name in _options(other)]
        raise ValueError(f"{common.flag(name)} does not apply to --surface {kind}: it is for {' or '.join(takers)}")
    if missing := [common.flag(name) for name, needed in _options(kind).items() if needed and name not in given]:
        raise ValueError(f"--surface {kind} needs {' and '.join(missing)} after it")
    values = {name: watts(common.flag(name), options[name]) if "_dbm" in name else options[name] for name in given}
    return rebuild_surface(
        KINDS[kind], elements=elements, **{_ARGUMENTS.get(name, name): values[name] for name in given}
    )


def _options(kind: str) -> dict[str, bool]:
    """Whether each is needed. A shell cannot give an element's response, so it must give its states."""
    from pyirs.model.surfaces.base import Surface

    words = {argument: word for word, argument in _ARGUMENTS.items()}
    _, *parameters = inspect.signature(Surface.kinds[KINDS[kind]]).parameters.values()
    return {words.get(each.name, each.name): each.default is each.empty or each.name == "states" for each in parameters}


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
