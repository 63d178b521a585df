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
_PILOTS = {"pilot_power_dbm": "power_dbm", "pilot_group": "group", "pilot_reuse": "reuse"}
_PILOTS |= {name: name for name in ("coherence", "estimator")}
_CODING = {"bler": "bler", "mcs_table": "table", "block_bits": "bits"}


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

    add = parser.add_argument_group(
        "pilots and coding", "With these, the rates are what is left of Shannon's."
    ).add_argument
    add("--pilot-power-dbm", type=float, metavar="DBM", help="estimate the channels from pilots of this power")
    add("--coherence", type=float, metavar="SYMBOLS", help="how long the channels hold (needed by pilots)")
    add("--pilot-group", type=common.whole, metavar="G", help="the elements that share a phase (default: 1)")
    add("--pilot-reuse", type=common.whole, metavar="N", help="the sets of pilots that the cells share (--per-cell)")
    add("--estimator", type=str.lower, choices=("ls", "mmse"), help="default: ls")
    add("--link-adaptation", action="store_true", help="pick each stream's MCS, and count the bits that arrive")
    add("--bler", type=float, metavar="P", help="the block error rate to aim at (default: 0.1)")
    add("--mcs-table", type=common.whole, metavar="N", help="TS 38.214's table 1 (the default) or 2")
    add("--block-bits", type=common.whole, metavar="N", help="default: 1000")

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
    pilots, coding = (_given(vars(arguments), names) for names in (_PILOTS, _CODING))
    built = _with_pilots(built, arguments, pilots) if pilots else _with_knowledge(built, arguments)
    if arguments.link_adaptation or coding:
        return pyirs.LinkAdaptation(built, **{_CODING[name]: value for name, value in coding.items()})
    return built


def _with_pilots(built: Any, arguments: argparse.Namespace, given: dict[str, Any]) -> Any:
    if missing := [common.flag(name) for name in ("pilot_power_dbm", "coherence") if name not in given]:
        raise ValueError(f"{common.flag(min(given))} is for pilots, which need {' and '.join(missing)}")
    for name in _given(vars(arguments), ("nmse_db", "outage")):
        raise ValueError(f"{common.flag(name)} does not go with pilots, whose noise sets the error: leave it out")
    if arguments.pilot_reuse and not arguments.per_cell:
        raise ValueError("--pilot-reuse is for cells that design alone: give --per-cell")
    built = pyirs.PerCell(built) if arguments.per_cell else built
    built = pyirs.Pilots(built, robust=arguments.robust, **{_PILOTS[name]: value for name, value in given.items()})
    return pyirs.RandomPhases(built) if arguments.random_phases else built


def _with_knowledge(built: Any, arguments: argparse.Namespace) -> Any:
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
