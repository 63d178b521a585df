"""Small networks and optimizers whose answers are known. Tests get this module as the fixture ``toys``."""

import os
import signal
import time
from pathlib import Path

import numpy as np

import pyirs

ARRAYS = ("min_rate", "sum_rate", "rates", "power_w", "upper_bound", "num_users", "status")


class Fading:
    """Unit Rayleigh links and unit noise."""

    def __init__(self, power_dbm=40, users=2, elements=3, antennas=1, gain=1.0, noise_w=1.0, **options):
        self.sizes, self.gain = (users, antennas, elements), gain
        self.options = {"power_w": 10 ** (power_dbm / 10 - 3), "noise_w": noise_w, **options}

    def draw(self, rng):
        k, n, m = self.sizes
        links = [rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2) for shape in [(k, n), (m, n), (k, m)]]
        return pyirs.Realization(links[0] * self.gain, *links[1:], **self.options)


class Even(pyirs.Optimizer):
    """Random phases and equal powers."""

    def __init__(self, share=1.0):
        self.share = share

    def solve(self, realization, rng=None):
        phases = realization.quantize(np.random.default_rng(rng).uniform(0, 6, realization.num_elements))
        shape = realization.num_antennas, realization.num_users
        beams = np.full(shape, np.sqrt(self.share * realization.power_w / np.prod(shape)))
        return pyirs.NOMASolution(realization, phases=phases, beamformers=beams)


class Slots(pyirs.Optimizer):
    """Equal time slots, with histories of random length. Infeasible where a rate falls short of the demand."""

    def __init__(self, demand=0.0):
        self.demand = demand

    def solve(self, realization, rng=None):
        design = Even().solve(realization, rng)
        shares = np.full(realization.num_users, 1 / realization.num_users)
        solution = pyirs.OMASolution(
            realization, phases=design.phases, beamformers=design.beamformers, time_shares=shares
        )
        status = "converged" if solution.min_rate >= self.demand else "infeasible"
        history = np.linspace(0, solution.min_rate, rng.integers(2, 6))
        return solution.evaluate(realization, status=status, history=history, upper_bound=solution.sum_rate)


class Flaky(Even):
    """Raises where the first direct channel's real part is above the limit, unless the file ``cure`` exists."""

    def __init__(self, limit=0.5, cure=None):
        super().__init__()
        self.limit, self.cure = limit, cure

    def solve(self, realization, rng=None):
        if realization.direct[0, 0].real > self.limit and not (self.cure and os.path.exists(self.cure)):
            raise ZeroDivisionError("a bad draw")
        return super().solve(realization, rng)


class Logged(Even):
    """Takes its time, and adds a line with its process's id to a file at each trial."""

    def __init__(self, log, pause=0.0):
        super().__init__()
        self.log, self.pause = str(log), pause

    def solve(self, realization, rng=None):
        time.sleep(self.pause)
        with open(self.log, "a") as log:
            print(os.getpid(), file=log)
        return super().solve(realization, rng)


class Deadly(Even):
    """Kills the worker that meets this direct channel: always, or only until the file ``once`` exists."""

    def __init__(self, channel, once=None):
        super().__init__()
        self.channel, self.once, self.driver = channel, once, os.getpid()

    def solve(self, realization, rng=None):
        if realization.direct[0, 0] == self.channel and not (self.once and self.once.exists()):
            assert os.getpid() != self.driver
            if self.once:
                self.once.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().solve(realization, rng)


def scenario(**changes):
    arguments = {"network": Fading, "sweep": {"power_dbm": [30, 40]}, "optimizers": {"even": Even()}}
    return pyirs.Scenario(**arguments | {"trials": 12, "seed": 7} | changes)


def lines(log):
    return Path(log).read_text().split() if os.path.exists(log) else []


def assert_same(results, expected):
    """Bit for bit."""
    assert (results.optimizers, results.sweep) == (expected.optimizers, expected.sweep)
    for name in expected:
        for array in ARRAYS:
            np.testing.assert_array_equal(getattr(results[name], array), getattr(expected[name], array), strict=True)
    assert results.failures == expected.failures
