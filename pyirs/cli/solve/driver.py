"""One run of ``pyirs solve``: a campaign of one optimizer on the files' draws, then the output and the summary."""

import argparse
import signal
import sys
import time
import warnings
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import pyirs
from pyirs import _checks
from pyirs.campaign.batch_plan import BatchPlan
from pyirs.campaign.driver import run_batches
from pyirs.campaign.parallel.cpus import allotted_cpus
from pyirs.campaign.parallel.pools import open_pool
from pyirs.campaign.parallel.relayed_warnings import Relay
from pyirs.campaign.parallel.signals import interruptible
from pyirs.campaign.scenario import Scenario
from pyirs.campaign.trials.worker import BatchResult
from pyirs.cli import common
from pyirs.cli.solve import channel_options, optimizer_options
from pyirs.cli.solve.checkpoint import Checkpoint
from pyirs.cli.solve.job import NAME, DrawJob, Keeper, problem
from pyirs.io.arrays.files import file_stamp
from pyirs.io.channels.reader import Channels, file_stamps
from pyirs.io.designs.variables import Problems, check_size, output
from pyirs.io.designs.writing import check_target, save
from pyirs.model.realization import Realization
from pyirs.store.file.disk import locked
from pyirs.store.file.journal import Journal
from pyirs.store.table import FAILED, PENDING, STATUSES, Array

SHOWN_FAILURES = 5
ALONE_SECONDS = 0.3  # enough to tell how long the rest will take
START_SECONDS = 2.0  # less work than this is done before workers would be ready
_NO_BEARING = {"command", "usage_error", "files", "draws", "workers", "out", "force", "accept_changes", "no_channels"}


def solve(arguments: argparse.Namespace) -> int:
    optimizer = optimizer_options.optimizer(arguments)
    seed = _checks.count("--seed", arguments.seed, least=0, most=2**53)
    channels = channel_options.channels(arguments)
    target, draws = _target(arguments), len(channels)
    scenario = Scenario(network=channels, optimizers={NAME: optimizer}, trials=draws, seed=seed)
    checkpoint, problems = Checkpoint(target), Problems(draws, channels=not arguments.no_channels)
    overwrite = arguments.force or checkpoint.wrote_target()
    check_target(target, overwrite)

    with locked(checkpoint.folder, target):
        study = _study(arguments, channels)
        journal = checkpoint.open(draws, study, anew=arguments.force, accept_changes=arguments.accept_changes)
        table, resumed = journal.table, journal.table.solved(NAME).any()
        stop = _run(scenario, journal, problems, arguments)
        errors = [table.errors[cell] for cell in sorted(table.errors)[:SHOWN_FAILURES]]
        solved, status = table.solved(NAME)[0], table.arrays["status"][NAME][0, :draws]
        if not solved[:draws].any():
            if not resumed:
                checkpoint.clear()
            raise stop or ValueError(errors[0])
        with suppress(OSError):  # the output may still find room
            journal.save()
        fields = {name.partition("designs/")[2]: arrays[NAME][0, :draws] for name, arrays in table.arrays.items()}
        designs = {name: array for name, array in fields.items() if name}
        variables = output(problems, designs, status, matlab=target.suffix.lower() == ".mat")
        about = {"optimizer": repr(optimizer), "seed": float(seed), "pyirs_version": pyirs.__version__}
        written = save(target, variables | about, overwrite)
        if stop or solved[draws:].any():
            checkpoint.keep(written)
        else:
            checkpoint.clear()

    print(f"{optimizer!r} on {channels!r}")
    _summarize(designs, status, arguments)
    print(f"Wrote {written}")
    for error in errors:
        print(f"Failed: {error}", file=sys.stderr)
    if not stop:
        return 1 if errors else 0
    cause = stop if isinstance(stop, Exception) else "interrupted"
    print(f"Stopped early: {cause}. Finished draws are saved: the same command resumes.", file=sys.stderr)
    return {KeyboardInterrupt: 128 + signal.SIGINT, SystemExit: 128 + signal.SIGTERM}.get(type(stop), 1)


def _run(
    scenario: Scenario, journal: Journal, problems: Problems, arguments: argparse.Namespace
) -> BaseException | None:
    """Returns what stopped it early, if anything did."""
    draws, relay = len(scenario.network), Relay()
    status, unread = journal.table.arrays["status"][NAME][0, :draws], np.ones(draws, bool)
    if resumed := np.count_nonzero(status):
        print(f"Resuming: {resumed:,} of {draws:,} draws are solved", flush=True)
    bar = tqdm(total=draws, initial=resumed, unit="draw", leave=False, disable=None, delay=1)

    def keep(draw: int, realization: Realization) -> None:
        problems.add(draw, realization)
        unread[draw] = False

    def add_problems() -> None:
        with relay.showing():
            for draw in np.flatnonzero(unread & (status != PENDING)).tolist():
                if not isinstance(realization := problem(scenario, draw, arguments.without_irs), str):
                    problems.add(draw, realization)
                unread[draw] = False

    try:
        with bar, interruptible() as check, closing(_outcomes(scenario, journal, arguments, check, keep)) as outcomes:
            add_problems()
            journal.merge()
            for outcome in outcomes:
                add_problems()
                for name, values in outcome.rows[NAME].items():
                    check_size(name.removeprefix("designs/"), values[0], draws)
                relay.show(outcome.warnings)
                bar.update(len(outcome.rows[NAME]["trial"]))
    except (KeyboardInterrupt, SystemExit, ValueError, OSError) as stop:
        with suppress(ValueError):
            add_problems()  # the stop may have come between a draw's design and its channels
        status[unread] = PENDING
        return stop
    return None


def _outcomes(
    scenario: Scenario, journal: Journal, arguments: argparse.Namespace, check_signals: Callable[[], None], keep: Keeper
) -> Generator[BatchResult, None, None]:
    """By default the first draws are solved here, and workers start only if the rest are worth it."""
    plan = BatchPlan(scenario, journal.table, retry_failed=True, block=1, build_seconds=0)
    start, total = time.perf_counter(), plan.left
    workers = arguments.workers or allotted_cpus()
    for count in [workers] if arguments.workers else [1, workers]:
        processes = max(min(count, plan.left), 1)
        job = partial(DrawJob, without_irs=arguments.without_irs, keep=keep if processes == 1 else None)
        with closing(open_pool(scenario, processes, None, job)) as pool:
            for outcome, _ in run_batches(plan, pool, journal, check_signals):
                yield outcome
                spent = time.perf_counter() - start
                if (
                    count < workers
                    and spent > ALONE_SECONDS
                    and spent / (total - plan.left) * plan.left > START_SECONDS
                ):
                    break


def _study(arguments: argparse.Namespace, channels: Channels) -> dict[str, Any]:
    """All that the designs depend on."""
    options = {common.flag(name): value for name, value in vars(arguments).items() if name not in _NO_BEARING}
    measured = [(path.name, *file_stamp(path)) for path in channel_options.measurements(arguments)]
    return {"the files": file_stamps(channels) + measured, "the version of pyirs": pyirs.__version__, **options}


def _target(arguments: argparse.Namespace) -> Path:
    first = Path(arguments.files[0])
    suffix = {".mat": ".mat", ".npz": ".npz", ".npy": ".npz"}.get(first.suffix.lower(), ".h5")
    target: Path = (arguments.out or Path()).expanduser()
    if target.is_dir() or not target.suffix:
        target /= f"{first.stem}_solved{suffix}"
    if target.exists() and any(target.samefile(Path(file).expanduser()) for file in arguments.files):
        raise ValueError(f"--out {target} is one of the input files: give another name")
    return target


def _summarize(designs: dict[str, Array], status: Array, arguments: argparse.Namespace) -> None:
    counts = {code: np.count_nonzero(status == code) for code in (PENDING, FAILED, *range(len(STATUSES)))}
    print(", ".join(f"{count:,} {STATUSES[code]}" for code, count in counts.items() if count))
    means = (np.nanmean(designs[name]) for name in ("min_rate", "sum_rate", "spent_power_w"))
    print("Mean min_rate {:.4g} and sum_rate {:.4g} bit/s/Hz, for {:.4g} W".format(*means))
    if "rates_mbps" in designs:
        print(f"Mean sum of rates_mbps: {np.nanmean(designs['rates_mbps'].sum(1)):.4g} Mbit/s")
    if arguments.objective != "max-min":
        print(f"Mean value of {arguments.objective}: {np.nanmean(designs['value']):.4g}")
    if arguments.certify and "upper_bound" in designs:
        print(f"Mean upper_bound {np.nanmean(designs['upper_bound']):.4g} bit/s/Hz")
    elif arguments.certify:
        warnings.warn("--certify proves no bound for this problem, so the output has no upper_bound", stacklevel=1)
