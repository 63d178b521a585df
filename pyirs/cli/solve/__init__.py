"""Run an optimizer on your own channel files, and save the designs."""

import argparse
import json
import shlex
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyirs

if TYPE_CHECKING:
    from pyirs.io.channels.design_files import Designs
    from pyirs.io.channels.mapping import Mapping

OPTIMIZERS = {  # each one's class, and the options that it takes
    "joint": ("JointOptimizer", ("objective", "certify")),
    "alternating": ("AlternatingOptimizer", ("ordering", "backend")),
    "closed-form": ("ClosedFormOptimizer", ()),
    "oma": ("OMAOptimizer", ("objective", "dynamic")),
    "sdma": ("SDMAOptimizer", ("objective",)),
    "rsma": ("RSMAOptimizer", ("objective",)),
}
LINKS = {"direct": "Hd[K,N,T]", "incident": "G[M,N,T]", "reflected": "conj(Hr[M,K,T])", "cascade": "C[K,M,N,T]"}
SHOWN_FAILURES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="MATLAB, .npz, .npy or HDF5 files of channels")
    add = parser.add_argument_group(
        "channels",
        "Name each link's variable with its axes (K users, N antennas, M elements, T draws), or one variable per user "
        "('none' for a user without the link). Without names, the command lists the variables.",
    ).add_argument
    for link, example in LINKS.items():
        add(f"--{link}", nargs="+", action="extend", metavar="VARIABLE", help=f"such as '{example}'")
    add("--power-dbm", type=float, metavar="DBM", help="the power budget (default: the file's)")
    add("--noise-dbm", type=float, metavar="DBM", help="each user's noise power (default: the file's)")
    add("--bits", type=int, metavar="B", help="the surface's phase resolution (default: continuous)")
    add("--at", type=_swept, action="append", default=[], metavar="NAME=VALUE", help="fix a campaign's swept name")
    add("--draws", type=int, metavar="N", help="solve only the first N draws")

    add = parser.add_argument_group("optimizer").add_argument
    add("--optimizer", type=_short_name, choices=OPTIMIZERS, default="joint", help="default: joint")
    add("--objective", choices=("max-min", "sum-rate", "min-power"), default="max-min", help="default: max-min")
    add("--rate", type=float, nargs="+", help="least bit/s/Hz, for all users or for each (sum-rate, min-power)")
    add("--weights", type=float, nargs="+", metavar="WEIGHT", help="one for each user (sum-rate)")
    add("--certify", action="store_true", help="also prove an upper bound on the rate (joint)")
    add("--dynamic", action="store_true", help="set the phases anew for each time slot (oma)")
    add("--ordering", choices=("ccs", "direct", "exhaustive"), help="the decoding order (alternating)")
    add("--backend", choices=("native", "cvxpy"), help="the SDP solver (alternating)")
    add("--without-irs", action="store_true", help="use the direct links alone")
    add("--random-phases", action="store_true", help="draw the phases at random")
    add("--nmse-db", type=float, metavar="DB", help="design on channel estimates with this error")
    add("--seed", type=int, default=0, help="default: 0")

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, help="a .mat, .npz or .h5 file, or a folder (default: FILE_solved, in this folder)")
    add("--force", action="store_true", help="replace the output if it exists")
    add("--no-channels", action="store_true", help="leave the channels out of the output")


def run(arguments: argparse.Namespace) -> int:
    from pyirs import _checks
    from pyirs.io.channels.design_files import Designs, check_target, save
    from pyirs.io.channels.reader import open_channels

    optimizer = _optimizer(arguments)
    _checks.count("--seed", arguments.seed, least=0, most=2**53)
    named = {link: getattr(arguments, link) for link in LINKS if getattr(arguments, link)}
    mapping: Mapping = {
        link: [None if name.lower() == "none" else name for name in names] for link, names in named.items()
    }
    settings = {name: getattr(arguments, name) for name in ("power_dbm", "noise_dbm", "bits")}
    channels = open_channels(arguments.files, mapping, dict(arguments.at), settings, _command)
    if not channels._source.sizes:
        raise ValueError(f"the sweep points of {arguments.files[0]} differ in size: choose one with --at NAME=VALUE")
    if arguments.draws is not None:
        channels = channels[: _checks.count("--draws", arguments.draws)]
    target = _target(arguments)
    check_target(target, arguments.force)

    designs = Designs(len(channels), channels=not arguments.no_channels)
    stop, errors = _solve_all(optimizer, channels, designs, arguments)
    counts = designs.counts()
    if not counts.keys() - {"failed", "pending"}:
        raise stop or ValueError(errors[0])
    about = {"optimizer": repr(optimizer), "seed": float(arguments.seed), "pyirs_version": pyirs.__version__}
    written = save(target, designs.variables(matlab=target.suffix.lower() == ".mat") | about, arguments.force)

    print(f"{optimizer!r} on {channels!r}")
    print(", ".join(f"{count:,} {status}" for status, count in counts.items()))
    means = (designs.mean(name) for name in ("min_rate", "sum_rate", "spent_power_w"))
    print("Mean min_rate {:.4g} and sum_rate {:.4g} bit/s/Hz, for {:.4g} W".format(*means))
    print(f"Wrote {written}")
    for error in errors:
        print(f"Failed: {error}", file=sys.stderr)
    if stop:
        print(f"Stopped early: {str(stop) or 'interrupted'}", file=sys.stderr)
    if isinstance(stop, KeyboardInterrupt):
        return 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
    return 1 if stop or errors else 0


def _solve_all(
    optimizer: "pyirs.Optimizer", channels: Sequence["pyirs.Realization"], designs: "Designs", arguments: Any
) -> tuple[BaseException | None, list[str]]:
    """Fills ``designs``. Returns what stopped it early, if anything did, and the first failures."""
    import numpy as np
    from tqdm import tqdm

    from pyirs.io.arrays.variables import BadFileError

    errors: list[str] = []

    def fail(draw: int, message: str) -> None:
        designs.add_failure(draw)
        if len(errors) < SHOWN_FAILURES:
            errors.append(message)

    try:
        with _terminate_as_interrupt():
            for draw in tqdm(range(len(channels)), unit="draw", leave=False, disable=None, delay=1):
                try:
                    realization = channels[draw].without_irs() if arguments.without_irs else channels[draw]
                except BadFileError:
                    raise
                except ValueError as error:
                    fail(draw, str(error))
                    continue
                designs.add_problem(draw, realization)
                try:
                    solution = optimizer.solve(realization, np.random.default_rng([arguments.seed, draw]))
                except pyirs.UnsupportedProblemError:
                    raise
                except Exception as error:
                    fail(draw, f"draw {draw}: {error}")
                else:
                    designs.add_solution(draw, solution)
    except (KeyboardInterrupt, ValueError, OSError) as stop:
        return stop, errors
    return None, errors


class _Terminated(KeyboardInterrupt):
    pass


def _terminate(*_: object) -> None:
    raise _Terminated


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _optimizer(arguments: argparse.Namespace) -> "pyirs.Optimizer":
    class_name, taken = OPTIMIZERS[arguments.optimizer]
    options = {name: getattr(arguments, name) for name in ("certify", "dynamic", "ordering", "backend")}
    options = {name: value for name, value in (options | {"objective": _objective(arguments)}).items() if value}
    for name in sorted(options.keys() - taken):
        takers = [short for short, (_, names) in OPTIMIZERS.items() if name in names]
        raise ValueError(f"--{name} does not apply to {arguments.optimizer}: give --optimizer {' or '.join(takers)}")
    optimizer = getattr(pyirs, class_name)(**options)
    if arguments.random_phases:
        optimizer = pyirs.RandomPhases(optimizer)
    return optimizer if arguments.nmse_db is None else pyirs.ImperfectCSI(optimizer, nmse_db=arguments.nmse_db)


def _objective(arguments: argparse.Namespace) -> "pyirs.SumRate | pyirs.MinPower | None":
    rate = arguments.rate[0] if arguments.rate and len(arguments.rate) == 1 else arguments.rate
    if arguments.objective == "sum-rate":
        return pyirs.SumRate(weights=arguments.weights, min_rate=rate or 0)
    if arguments.weights:
        raise ValueError(f"--weights does not apply to {arguments.objective}: give --objective sum-rate")
    if (arguments.objective == "min-power") != (rate is not None):
        raise ValueError("--rate goes with --objective min-power, which needs it, or sum-rate: give both or neither")
    return None if rate is None else pyirs.MinPower(rate)


def _target(arguments: argparse.Namespace) -> Path:
    first = Path(arguments.files[0])
    suffix = {".mat": ".mat", ".npz": ".npz", ".npy": ".npz"}.get(first.suffix.lower(), ".h5")
    target: Path = (arguments.out or Path()).expanduser()
    if target.is_dir() or not target.suffix:
        target /= f"{first.stem}_solved{suffix}"
    if target.exists() and any(target.samefile(Path(file).expanduser()) for file in arguments.files):
        raise ValueError(f"--out {target} is one of the input files: give another name")
    return target


def _short_name(name: str) -> str:
    return next((short for short, (long, _) in OPTIMIZERS.items() if long == name), name.lower())


def _swept(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name, json.loads({"None": "null", "True": "true", "False": "false"}.get(value, value))
    except ValueError:
        return name, value


def _command(paths: list[str], mapping: "Mapping") -> str:
    words = ["pyirs", "solve", *paths]
    for link, names in mapping.items():
        words += [f"--{link}", *([names] if isinstance(names, str) else map(str, names))]
    return shlex.join([*words, "--power-dbm", "10", "--noise-dbm", "-90"])
