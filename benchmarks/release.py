"""A guard on speed and mean rate against the last release, which is built from git history into build/release."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import duration, header, row, verdict
from benchmarks.workloads import WORKLOADS

RELEASE = "81261f5"
ROOT = Path(__file__).resolve().parents[1]
LEAST_ROUNDS, LEAST_SECONDS = 2, 6  # for each workload
LEAST_SHARE = 0.999


def built_release() -> Path:
    """The folder from which the release imports."""
    folder = ROOT / "build" / "release" / sys.implementation.cache_tag
    if not folder.exists():
        print(f"Building the release {RELEASE}...", file=sys.stderr)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
            archive, source, target = (Path(temporary, name) for name in ("source.zip", "source", "target"))
            subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True)
            shutil.unpack_archive(archive, source)
            install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", target, source]
            subprocess.run(install, stdout=sys.stderr, check=True)
            target.rename(folder)
    return folder


def measure(index: int, folder: Path) -> dict:
    """Times one workload in a new process, with the pyirs of that folder."""
    command = [sys.executable, "-P", ROOT / "benchmarks" / "workloads.py", str(index)]
    result = json.loads(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(folder)}))
    assert Path(result["package"]).parents[1] == folder, f"{result['package']} was timed in place of {folder}"
    return result


def run() -> bool:
    try:
        release, met = built_release(), True
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"The release {RELEASE} could not be built. It needs git and a clone with its full history: {error}")
        return False
    header("Work (N, K, M)", "Draws", "Release", "Now", "Times as fast", "Target", "Of the release's rate", "Met")
    for index, work in enumerate(WORKLOADS):
        rounds, end = [], time.perf_counter() + LEAST_SECONDS
        while len(rounds) < LEAST_ROUNDS or time.perf_counter() < end:
            rounds.append((measure(index, release), measure(index, ROOT)))
        old, new = (np.min([r["times"] for r in runs], 0).sum() / work.draws for runs in zip(*rounds, strict=True))
        share = np.mean(rounds[0][1]["rates"]) / np.mean(rounds[0][0]["rates"])
        good = old >= work.target * new and share >= LEAST_SHARE
        cells = duration(old), duration(new), f"{old / new:.2f}", f"{work.target:g}", f"{share:.3%}", verdict(good)
        row(work.title, f"{work.draws:,}", *cells)
        met &= good
    return met
