"""The options of ``pyirs solve`` that choose the optimizer and its objective."""

import argparse
from collections.abc import Collection
from typing import Any

import pyirs
from pyirs.cli import common
from pyirs.cli.solve.list_options import Values, one_or_each

_CLIMBING = ("objective", "effort")
OPTIMIZERS = {  # each one's class, and the options that it takes
    "joint": ("JointOptimizer", (*_CLIMBING, "certify", "cluster_size", "clusters")),
    "alternating": ("AlternatingOptimizer", ("ordering", "backend")),
    "closed-form": ("ClosedFormOptimizer", ()),
    "oma": ("OMAOptimizer", (*_CLIMBING, "certify", "dynamic")),
    "sdma": ("SDMAOptimizer", (*_CLIMBING, "certify")),
    "rsma": ("RSMAOptimizer", _CLIMBING),
}
OBJECTIVES = {
    "max-min": ("MaxMinRate", ()),
    "sum-rate": ("SumRate", ("rate", "weights")),
    "min-power": ("MinPower", ("rate",)),
    "proportional-fair": ("ProportionalFair", ("weights",)),
    "energy-efficiency": ("EnergyEfficiency", ("circuit_w", "amplifier_efficiency", "element_w", "rate")),
    "secrecy-rate": ("SecrecyRate", ("eavesdroppers",)),
}
_NEEDED = {"min-power": "rate", "energy-efficiency": "circuit_w", "secrecy-rate": "eavesdroppers"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("optimizer").add_argument
    add("--optimizer", type=_short_name, choices=OPTIMIZERS, default="joint", help="default: joint")
    add("--effort", type=common.whole, metavar="N", help="search more widely (joint, oma, sdma, rsma; default: 1)")
    add("--certify", action="store_true", help="also prove an upper bound on the rate (joint, oma, sdma)")
    add("--cluster-size", type=common.whole, metavar="N", help="search clusters of at most N users (joint)")
    add("--clusters", action=Values, type=_users, metavar="USERS", help="such as 0,2 1,3, in decoding order (joint)")
    add("--dynamic", action="store_true", help="set the surfaces anew for each time slot (oma)")
    add("--ordering", choices=("ccs", "direct", "exhaustive"), help="the decoding order (alternating)")
    add("--backend", choices=("native", "cvxpy"), help="the SDP solver (alternating)")
    add("--per-cell", action="store_true", help="let each station design alone")
    add("--without-irs", action="store_true", help="use the direct links alone")
    add("--random-phases", action="store_true", help="draw the phases at random")
    add("--nmse-db", type=float, metavar="DB", help="design on channel estimates with this error")
    add("--robust", action="store_true", help="allow for that error in the design")
    add("--outage", type=float, metavar="P", help="with --robust: how often a demand on rates may be missed")
    add("--seed", type=common.whole, default=0, help="default: 0")

    add = parser.add_argument_group("objective").add_argument
    add("--objective", type=_short_name, choices=OBJECTIVES, default="max-min", help="default: max-min")
    add("--rate", action=Values, type=float, help="least bit/s/Hz, for all users or for each (needed by min-power)")
    add("--weights", action=Values, type=float, metavar="WEIGHT", help="by user (sum-rate, proportional-fair)")
    add("--circuit-w", type=float, metavar="W", help="the power that no design changes (energy-efficiency)")
    add("--amplifier-efficiency", type=float, metavar="SHARE", help="default: 1 (energy-efficiency)")
    add("--element-w", type=float, metavar="W", help="what each element takes (energy-efficiency)")
    add("--eavesdroppers", action=Values, type=common.whole, metavar="USER", help="counted from 0 (secrecy-rate)")


def optimizer(arguments: argparse.Namespace) -> "pyirs.Optimizer":
    given = vars(arguments) | {"objective": _objective(arguments)}
    built = getattr(pyirs, OPTIMIZERS[arguments.optimizer][0])(**_taken("optimizer", arguments.optimizer, given))
    if arguments.random_phases and not arguments.robust:
        built = pyirs.RandomPhases(built)
    knowledge = _given(vars(arguments), ("robust", "outage"))
    if arguments.nmse_db is not None:
        built = pyirs.ImperfectCSI(built, nmse_db=arguments.nmse_db, **knowledge)
    elif knowledge:
        raise ValueError(f"{common.flag(min(knowledge))} allows for an error in the channels: give it as --nmse-db")
    if arguments.random_phases and arguments.robust:  # which must lie directly around the search
        built = pyirs.RandomPhases(built)
    return pyirs.PerCell(built) if arguments.per_cell else built


def _objective(arguments: argparse.Namespace) -> Any:
    name = arguments.objective
    if (name == "min-power" and not arguments.rate) or (arguments.rate and "rate" not in OBJECTIVES[name][1]):
        raise ValueError("--rate goes with --objective min-power, which needs it, or sum-rate or energy-efficiency")
    settings = _taken("objective", name, vars(arguments) | {"rate": one_or_each(arguments.rate)})
    if name in _NEEDED and _NEEDED[name] not in settings:
        raise ValueError(f"--objective {name} needs {common.flag(_NEEDED[name])}")
    if "rate" in settings and name != "min-power":
        settings["min_rate"] = settings.pop("rate")
    return None if name == "max-min" else getattr(pyirs, OBJECTIVES[name][0])(**settings)


def _taken(option: str, choice: str, values: dict[str, Any]) -> dict[str, Any]:
    """The options that were given for this choice. One that is for another choice is refused."""
    table = OPTIMIZERS if option == "optimizer" else OBJECTIVES
    given = _given(values, {name for _, names in table.values() for name in names})
    for name in sorted(given.keys() - table[choice][1]):
        takers = [other for other, (_, names) in table.items() if name in names]
        raise ValueError(f"{common.flag(name)} does not apply to {choice}: give --{option} {' or '.join(takers)}")
    return given


def _given(values: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: values[name] for name in names if values[name] is not None and values[name] is not False}


def _short_name(name: str) -> str:
    return next((short for short, (long, _) in (OPTIMIZERS | OBJECTIVES).items() if long == name), name.lower())


def _users(text: str) -> list[int]:
    return [common.whole(user) for user in text.split(",")]
