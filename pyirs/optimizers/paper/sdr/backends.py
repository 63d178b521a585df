"""The two solvers by name, the sizes that they can finish, and the one BLAS thread that they run on."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

from pyirs.model.realization import Realization
from pyirs.optimizers.base import UnsupportedProblemError
from pyirs.optimizers.paper.sdr.relaxations import Solver

MODULES = {"native": "native", "cvxpy": "reference"}
MAX_ELEMENTS = {"native": 1024, "cvxpy": 128}
MAX_USERS = 32
MAX_ANTENNAS = 128
MAX_BEAM_ROWS = {"native": 256, "cvxpy": 128}
MAX_EXHAUSTIVE_USERS = 6


def load_solver(backend: str) -> Solver:
    """Imports on first use, since cvxpy takes about a second to load."""
    return import_module(f"pyirs.optimizers.paper.sdr.{MODULES[backend]}").solve


def check_size(realization: Realization, backend: str, ordering: str) -> None:
    users, antennas, elements = realization.num_users, realization.num_antennas, realization.num_elements
    method = f"backend={backend!r}"
    limits = [
        (method, "M", elements, MAX_ELEMENTS[backend]),
        (method, "K", users, MAX_USERS),
        (method, "N", antennas, MAX_ANTENNAS),
        (method, "K min(K, N)", users * min(users, antennas), MAX_BEAM_ROWS[backend]),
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


_limiting = threading.Lock()


@contextmanager
def one_blas_thread(backend: str) -> Iterator[None]:
    """More threads slow these small matrices down.

    The setting belongs to the whole process. Of solves that overlap only one changes it, so it is always restored.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_controller(backend).limit(limits=1, user_api="blas"))
        yield


@cache
def _controller(backend: str) -> ThreadpoolController:
    load_solver(backend)  # SciPy and SCS each bring a BLAS of their own, which must be loaded to be found
    return ThreadpoolController()
