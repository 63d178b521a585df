"""The options of ``pyirs solve`` that say what the files hold, and the channels that they give."""

import argparse
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyirs
from pyirs.cli import common
from pyirs.cli.solve import surface_options
from pyirs.cli.solve.list_options import Values, one_or_each

if TYPE_CHECKING:
    from pyirs.io.channels.mapping.formulas import Mapping
    from pyirs.io.channels.reader import Channels

LINKS = {"direct": "Hd[K,N,T]", "incident": "G[M,N,T]", "reflected": "conj(Hr[M,K,T])", "cascade": "C[K,M,N,T]"}
LINKS["coupling"] = "S[M,M]"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "channels",
        "Name each link's variable with its axes (K users, N antennas, M elements, T draws, R each user's "
        "antennas, F subcarriers), or one variable per user, surface or station ('none' for one without the link). "
        "Without names, the command lists the variables.",
    ).add_argument
    for link, example in LINKS.items():
        add(f"--{link}", action=Values, extend=True, metavar="VARIABLE", help=f"such as '{example}'")
    level: dict[str, Any] = {"action": Values, "type": float, "metavar": "DBM"}
    add("--power-dbm", **level, help="the budget of every station, or of each (default: the file's)")
    add("--noise-dbm", **level, help="the noise power of every user, or of each (default: the file's)")
    add("--user-power-dbm", **level, help="solve the uplink, with this budget for every user or for each")
    add("--user-antennas", action=Values, type=common.whole, metavar="R", help="where one axis holds all users'")
    add("--bandwidth-hz", type=float, metavar="HZ", help="give the rates in Mbit/s too")
    add("--cyclic-prefix", type=float, metavar="SHARE", help="its cost in Mbit/s, such as 0.07")
    add(
        "--coupling-file", metavar="FILE", help="in place of --coupling: a Touchstone file with a port for each element"
    )
    add("--frequency-hz", type=float, metavar="HZ", help="the carrier, for --coupling-file and --states-file")
    add("--bits", type=common.whole, metavar="B", help="the surfaces' phase resolution (default: continuous)")
    add("--stations", action=Values, type=common.whole, metavar="ANTENNAS", help="each station's share of N")
    add("--serving", action=Values, type=common.whole, metavar="STATION", help="each user's, from 0 (default: all)")
    add("--at", action="append", default=[], metavar="NAME=VALUE", help="fix a campaign's swept name")
    add("--draws", type=common.whole, metavar="N", help="solve only the first N draws")
    surface_options.add_arguments(parser)


def channels(arguments: argparse.Namespace) -> "Channels":
    from pyirs import _checks
    from pyirs.io.channels.reader import open_channels, surface_sizes, with_surfaces

    named = {link: getattr(arguments, link) for link in LINKS if getattr(arguments, link)}
    mapping: Mapping = {
        link: [None if name.lower() == "none" else name for name in names] for link, names in named.items()
    }
    options = {name: getattr(arguments, name) for name in ("bits", "stations", "serving", "user_antennas")}
    options |= {"bandwidth_hz": arguments.bandwidth_hz, "cyclic_prefix": arguments.cyclic_prefix}
    options |= {name: one_or_each(getattr(arguments, name)) for name in ("power_dbm", "noise_dbm", "user_power_dbm")}
    if arguments.frequency_hz is not None and not measurements(arguments):
        raise ValueError("--frequency-hz is for --coupling-file and --states-file: give one, or leave it out")
    if arguments.coupling_file:
        if arguments.frequency_hz is None or arguments.coupling:
            raise ValueError("--coupling-file needs the carrier as --frequency-hz, and takes the place of --coupling")
        options["coupling"] = pyirs.read_coupling(arguments.coupling_file, frequency_hz=arguments.frequency_hz)
    point = common.point(arguments.at, {})
    found = open_channels(arguments.files, mapping, point, options, _command)
    if (sizes := surface_sizes(found)) is None:
        raise ValueError(f"the sweep points of {arguments.files[0]} differ in size: choose one with --at NAME=VALUE")
    if arguments.surface:
        found = with_surfaces(
            found, surface_options.surfaces(arguments.surface, sizes, partial(_band_hz, found, arguments.frequency_hz))
        )
    return found if arguments.draws is None else found[: _checks.count("--draws", arguments.draws)]


def measurements(arguments: argparse.Namespace) -> list[Path]:
    """The files of measured hardware."""
    states = [file for surface in arguments.surface or () for file in surface.get("states_file", ())]
    return [Path(file).expanduser() for file in (*states, arguments.coupling_file) if file]


def _band_hz(found: "Channels", carrier_hz: float | None) -> Any:
    """The carrier, or the subcarriers about it, which rise along F."""
    import numpy as np

    if carrier_hz is None or not isinstance(first := found[0], pyirs.Wideband):
        return carrier_hz
    if first.bandwidth_hz is None:
        raise ValueError("--states-file needs the subcarriers' frequencies: give --bandwidth-hz too")
    return carrier_hz + (np.arange(len(first)) - (len(first) - 1) / 2) * first.bandwidth_hz / len(first)


def _command(paths: list[str], mapping: "Mapping") -> str:
    words = ["pyirs", "solve", *paths]
    for link, names in mapping.items():
        words += [f"--{link}", *([names] if isinstance(names, str) else map(str, names))]
    return shlex.join([*words, "--power-dbm", "10", "--noise-dbm", "-90"])
