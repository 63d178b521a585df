"""The two solvers by name, the sizes that they can finish, and the one BLAS thread that they run on."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController

from pyirs.model.realization import Realization
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.sdr.relaxations import Solver

MODULES = {"native": "native", "cvxpy": "reference"}
MAX_ELEMENTS = {"native": 1024, "cvxpy": 128}
MAX_USERS = 32
MAX_ANTENNAS = 128
MAX_BEAM_ROWS = 256
MAX_EXHAUSTIVE_USERS = 6


def load_solver(backend: str) -> Solver:
    """Imports on first use, since cvxpy takes about a second to load."""
    return import_module(f"pyirs.optimizers.sdr.{MODULES[backend]}").solve


def check_size(realization: Realization, backend: str, ordering: str) -> None:
    users, antennas, elements = realization.num_users, realization.num_antennas, realization.num_elements
    method = f"backend={backend!r}"
    limits = [
        (method, "M", elements, MAX_ELEMENTS[backend]),
        (method, "K", users, MAX_USERS),
        (method, "N", antennas, MAX_ANTENNAS),
        (method, "K min(K, N)", users * min(users, antennas), MAX_BEAM_ROWS),
    ]
    if ordering == "exhaustive":
        # Work grows as K! M³. The search may cost what two of the largest relaxations cost.
        orders = math.factorial(min(users, MAX_EXHAUSTIVE_USERS))
        affordable = int(MAX_ELEMENTS[backend] * (2 / orders) ** (1 / 3))
        limits.insert(0, ("ordering='exhaustive'", "K", users, MAX_EXHAUSTIVE_USERS))
        limits.append((f"ordering='exhaustive', {method} and K = {users}", "M", elements, affordable))
    for setting, symbol, size, limit in limits:
        if size > limit:
            raise UnsupportedProblemError(
                f"realization has {symbol} = {size}, past AlternatingOptimizer's limit of {limit} for {setting}: "
                "use JointOptimizer, which solves the same problem at this size"
            )


_lock = threading.Lock()
_limiters: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads slow these small matrices down. The setting is the process's, so the last solve to leave restores it."""
    with _lock:
        _limiters.append(_limiters[0] if _limiters else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limiter = _limiters.pop()
            if not _limiters:
                limiter.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    import_module("scipy.linalg")  # SciPy brings a BLAS of its own, which must be loaded to be found
    return ThreadpoolController()
