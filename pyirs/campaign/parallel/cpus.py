"""How many CPUs a campaign may use, and how each trial is kept to one."""

import ctypes
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, lru_cache
from typing import Any

import loky
from threadpoolctl import ThreadpoolController

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_SINGLE_THREADED = 1  # of Accelerate's BLAS_THREADING


def allotted_cpus() -> int:
    """Obeys the affinity mask, a container's quota, and a batch job's allotment, which need not bind any core."""
    return min(loky.cpu_count(), _slurm() or _pbs() or _lsf() or _grid_engine() or sys.maxsize)


def _slurm() -> int:
    on_node = _number("SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE")
    tasks = _number("SLURM_STEP_TASKS_PER_NODE") or 1  # srun's tasks share them
    return _number("SLURM_CPUS_PER_TASK") or (on_node and max(on_node // tasks, 1))


def _pbs() -> int:
    """PBS Pro and Torque. Outside a job, NCPUS may mean anything."""
    return _number("NCPUS", "PBS_NCPUS", "PBS_NUM_PPN", "PBS_NP") if "PBS_JOBID" in os.environ else 0


def _lsf() -> int:
    return _on_first_host(os.environ.get("LSB_MCPU_HOSTS", "")) or _number("LSB_DJOB_NUMPROC")


def _grid_engine() -> int:
    with suppress(KeyError, OSError), open(os.environ["PE_HOSTFILE"], errors="replace") as hosts:
        return _on_first_host(hosts.readline()) or _number("NSLOTS")
    return _number("NSLOTS") if os.environ.keys() & {"SGE_ROOT", "JOB_ID"} else 0


def _number(*variables: str) -> int:
    """From the first that starts with one, as ``72(x2),36`` does for its first node; 0 if none does."""
    numbers = (re.match(r"\s*([0-9]+)", os.environ.get(name, "")) for name in variables)
    return next((int(number[1]) for number in numbers if number), 0)


def _on_first_host(hosts: str) -> int:
    """From ``nodeA 4 nodeB 8``. A job's script runs on its first host."""
    number = re.match(r"\s*\S+\s+([0-9]+)", hosts)
    return int(number[1]) if number else 0


_limits: list[Any] = []
_limits_guard = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Sums depend on BLAS's thread count. The limit is process-wide, so the last thread to leave lifts it."""
    with ExitStack() as stack:
        with _limits_guard:
            _limits.append(None if _limits else _thread_pools(len(sys.modules)).limit(limits=1))
            stack.callback(_lift_limit)
        if accelerate := _accelerate():  # threadpoolctl cannot reach it, and its setting is each thread's own
            stack.callback(accelerate.BLASSetThreading, accelerate.BLASGetThreading())
            accelerate.BLASSetThreading(_SINGLE_THREADED)
        yield


def _lift_limit() -> None:
    with _limits_guard:
        if limit := _limits.pop():
            limit.restore_original_limits()


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search is slow, so it is repeated only once more modules are loaded."""
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)

    return ThreadpoolController()


@cache
def _accelerate() -> ctypes.CDLL | None:
    """Apple's BLAS, if it has the switch that came with macOS 15."""
    with suppress(OSError):
        library = ctypes.CDLL("/System/Library/Frameworks/Accelerate.framework/Accelerate")
        return library if hasattr(library, "BLASSetThreading") else None
    return None
