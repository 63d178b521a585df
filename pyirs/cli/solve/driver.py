"""One run of ``pyirs solve``: what is left to do, the work, the output and the summary."""

import argparse
import signal
import sys
import warnings
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

import pyirs
from pyirs import _checks
from pyirs.campaign.signals import interruptible
from pyirs.cli import common
from pyirs.cli.solve import channel_options, optimizer_options
from pyirs.cli.solve.checkpoint import Journal
from pyirs.cli.solve.job import Job, outcomes
from pyirs.io.channels.reader import Channels
from pyirs.io.designs.variables import Designs
from pyirs.io.designs.writing import check_target, save
from pyirs.store.disk import locked

SHOWN_FAILURES = 5
_NO_BEARING = {"command", "usage_error", "files", "draws", "workers", "out", "force", "accept_changes", "no_channels"}


def solve(arguments: argparse.Namespace) -> int:
    optimizer = optimizer_options.optimizer(arguments)
    seed = _checks.count("--seed", arguments.seed, least=0, most=2**53)
    channels = channel_options.channels(arguments)
    job, target = Job(channels, optimizer, seed, arguments.without_irs), _target(arguments)
    designs = Designs(len(channels), channels=not arguments.no_channels)
    journal = Journal(target, designs, _study(arguments, channels))
    overwrite = arguments.force or journal.wrote_target()
    check_target(target, overwrite)

    with locked(journal.folder, target):
        if resumed := journal.resume(anew=arguments.force, accept_changes=arguments.accept_changes):
            print(f"Resuming: {len(resumed):,} of {len(channels):,} draws are solved", flush=True)
        stop, errors = _fill(designs, job, journal, resumed, arguments.workers)
        if not designs.counts().keys() - {"failed", "pending"}:
            raise stop or ValueError(errors[0])
        about = {"optimizer": repr(optimizer), "seed": float(seed), "pyirs_version": pyirs.__version__}
        with suppress(OSError):  # the output may still find room
            journal.save()
        written = save(target, designs.variables(matlab=target.suffix.lower() == ".mat") | about, overwrite)
        journal.close(unfinished=written if stop else None)

    _summarize(job, designs, arguments)
    print(f"Wrote {written}")
    for error in errors:
        print(f"Failed: {error}", file=sys.stderr)
    if not stop:
        return 1 if errors else 0
    cause = stop if isinstance(stop, Exception) else "interrupted"
    print(f"Stopped early: {cause}. Finished draws are saved: the same command resumes.", file=sys.stderr)
    return {KeyboardInterrupt: 128 + signal.SIGINT, SystemExit: 128 + signal.SIGTERM}.get(type(stop), 1)


def _fill(
    designs: Designs, job: Job, journal: Journal, resumed: list[int], workers: int | None
) -> tuple[BaseException | None, list[str]]:
    """Returns what stopped it early, if anything did, and the first failures."""
    errors: list[str] = []
    bar = tqdm(total=len(job.channels), initial=len(resumed), unit="draw", leave=False, disable=None, delay=1)

    def add_problem(draw: int) -> None:
        if not isinstance(realization := job.problem(draw), str):
            designs.add_problem(draw, realization)

    try:
        with bar, interruptible() as check, closing(outcomes(job, designs.pending(), workers, check)) as results:
            for draw in resumed:
                add_problem(draw)
            for draw, result in results:
                add_problem(draw)
                if isinstance(result, str):
                    designs.add_failure(draw)
                    errors += [result] * (len(errors) < SHOWN_FAILURES)
                else:
                    designs.add_solution(draw, result)
                    journal.note(draw)
                bar.update()
    except (KeyboardInterrupt, SystemExit, ValueError, OSError) as stop:
        return stop, errors
    return None, errors


def _study(arguments: argparse.Namespace, channels: Channels) -> dict[str, Any]:
    """All that the designs depend on."""
    options = {common.flag(name): value for name, value in vars(arguments).items() if name not in _NO_BEARING}
    files = [(path.name, *stamp) for path, stamp in channels._recipe.files]
    return {"the files": files, "the version of pyirs": pyirs.__version__, **options}


def _target(arguments: argparse.Namespace) -> Path:
    first = Path(arguments.files[0])
    suffix = {".mat": ".mat", ".npz": ".npz", ".npy": ".npz"}.get(first.suffix.lower(), ".h5")
    target: Path = (arguments.out or Path()).expanduser()
    if target.is_dir() or not target.suffix:
        target /= f"{first.stem}_solved{suffix}"
    if target.exists() and any(target.samefile(Path(file).expanduser()) for file in arguments.files):
        raise ValueError(f"--out {target} is one of the input files: give another name")
    return target


def _summarize(job: Job, designs: Designs, arguments: argparse.Namespace) -> None:
    print(f"{job.optimizer!r} on {job.channels!r}")
    print(", ".join(f"{count:,} {status}" for status, count in designs.counts().items()))
    means = (designs.mean(name) for name in ("min_rate", "sum_rate", "spent_power_w"))
    print("Mean min_rate {:.4g} and sum_rate {:.4g} bit/s/Hz, for {:.4g} W".format(*means))
    if arguments.objective != "max-min":
        print(f"Mean value of {arguments.objective}: {designs.mean('value'):.4g}")
    if arguments.certify and (bound := designs.mean("upper_bound")) is not None:
        print(f"Mean upper_bound {bound:.4g} bit/s/Hz")
    elif arguments.certify:
        warnings.warn("--certify proves no bound for this problem, so the output has no upper_bound", stacklevel=1)
