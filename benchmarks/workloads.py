"""The work that ``release.py`` times. As a script it times one workload, under whichever pyirs it finds.

So it may use only what the last release offered.
"""

import json
import sys
import tempfile
import time
from typing import NamedTuple

import pyirs


class Workload(NamedTuple):
    title: str
    optimizer: pyirs.Optimizer
    network: pyirs.Network
    draws: int
    target: float = 0.9  # times as fast as the release; this leaves a tenth for the noise of the clock
    campaign: bool = False


def paper(antennas: int, users: int | None, elements: int) -> pyirs.Network:
    return pyirs.presets.paper(antennas=antennas, users=users, elements=elements)


def two_cells(power_dbm: float) -> pyirs.Network:
    """Four users and one small surface between two stations, so that everyone hears both."""
    stations = [pyirs.BaseStation((side * 45, 0, 10), array=pyirs.ULA(2), power_dbm=power_dbm) for side in (-1, 1)]
    between = pyirs.Rectangle((-35, 35), (2, 12), 1.5)
    surface = pyirs.IRS((0, 14, 5), array=pyirs.URA(4, 4, normal=(0, -1, 0)))
    return pyirs.Network(stations, users=[pyirs.User(between) for _ in range(4)], surfaces=[surface])


NOMA, SDMA, RSMA = pyirs.JointOptimizer(), pyirs.SDMAOptimizer(), pyirs.RSMAOptimizer()
SUM_RATE, DEMANDS = (pyirs.SDMAOptimizer(objective=pyirs.SumRate(min_rate=rate)) for rate in (0, 0.25))
THOROUGH = 0.5  # the target where the search is wider than the release's
WORKLOADS = [
    Workload("NOMA (1, 2, 60)", NOMA, paper(1, None, 60), 500),
    Workload("NOMA (4, 4, 60)", NOMA, paper(4, 4, 60), 50),
    Workload("NOMA (4, 8, 60)", NOMA, paper(4, 8, 60), 20),
    Workload("NOMA (16, 16, 256)", NOMA, paper(16, 16, 256), 3),
    Workload("SDMA (16, 16, 256)", SDMA, paper(16, 16, 256), 6),
    Workload("RSMA (16, 16, 256)", RSMA, paper(16, 16, 256), 3),
    Workload("SDMA (64, 16, 1024)", SDMA, paper(64, 16, 1024), 3),
    Workload("SDMA (64, 16, 1024), sum rate", SUM_RATE, paper(64, 16, 1024), 3),
    Workload("NOMA (64, 16, 4096)", NOMA, paper(64, 16, 4096), 2, target=4),
    Workload("NOMA (1, 2, 60), a whole campaign", NOMA, paper(1, None, 60), 20_000, campaign=True),
    Workload("NOMA in pairs (4, 8, 60)", pyirs.JointOptimizer(cluster_size=2), paper(4, 8, 60), 10, THOROUGH),
    Workload("RSMA (2, 4, 60)", RSMA, paper(2, 4, 60), 20, THOROUGH),
    Workload("NOMA in two cells (4, 4, 16)", NOMA, two_cells(20), 20, THOROUGH),
    Workload("SDMA in two cells (4, 4, 16), sum rate with demands", DEMANDS, two_cells(46), 20, THOROUGH),
]


def solves(work: Workload) -> tuple[list[float], list[float]]:
    """Each draw's seconds and rate."""
    times, rates = [], []
    for draw in [work.network.draw(seed) for seed in range(work.draws)]:
        start = time.process_time()
        rates.append(work.optimizer.solve(draw, 0).value)
        times.append(time.process_time() - start)
    return times, rates


def campaign(work: Workload) -> tuple[list[float], list[float]]:
    """The seconds from ``run`` to the finished file, and each trial's rate."""
    scenario = pyirs.Scenario(network=work.network, optimizers={"ours": work.optimizer}, trials=work.draws, seed=0)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        results = pyirs.Campaign(scenario, f"{folder}/rates.h5").run(workers=1, progress=False)
        return [time.perf_counter() - start], results["ours"].min_rate.tolist()


if __name__ == "__main__":
    work = WORKLOADS[int(sys.argv[1])]
    measure = campaign if work.campaign else solves
    measure(work._replace(network=paper(2, None, 4), draws=2))  # loads the modules
    times, rates = measure(work)
    print(json.dumps({"package": pyirs.__file__, "times": times, "rates": rates}))
