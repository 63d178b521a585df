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
    optimizer: pyirs.Optimizer
    antennas: int
    users: int | None  # None for the paper's two, which stand still
    elements: int
    draws: int
    target: float = 0.9  # times as fast as the release; this leaves a tenth for the noise of the clock
    metric: str = "min_rate"
    campaign: bool = False

    def network(self) -> pyirs.Network:
        return pyirs.presets.paper(antennas=self.antennas, users=self.users, elements=self.elements)


NOMA, SDMA, SUM = pyirs.JointOptimizer(), pyirs.SDMAOptimizer(), pyirs.SDMAOptimizer(objective=pyirs.SumRate())
WORKLOADS = [
    Workload(NOMA, 1, None, 60, 500),
    Workload(NOMA, 4, 4, 60, 50),
    Workload(NOMA, 4, 8, 60, 20),
    Workload(NOMA, 16, 16, 256, 3),
    Workload(SDMA, 16, 16, 256, 6),
    Workload(pyirs.RSMAOptimizer(), 16, 16, 256, 3),
    Workload(SDMA, 64, 16, 1024, 3),
    Workload(SUM, 64, 16, 1024, 3, metric="sum_rate"),
    Workload(NOMA, 64, 16, 4096, 2, target=4),
    Workload(NOMA, 1, None, 60, 20_000, campaign=True),
]


def solves(work: Workload) -> tuple[list[float], list[float]]:
    """Each draw's seconds and rate."""
    network, times, rates = work.network(), [], []
    for draw in [network.draw(seed) for seed in range(work.draws)]:
        start = time.process_time()
        rates.append(getattr(work.optimizer.solve(draw, 0), work.metric))
        times.append(time.process_time() - start)
    return times, rates


def campaign(work: Workload) -> tuple[list[float], list[float]]:
    """The seconds from ``run`` to the finished file, and each trial's rate."""
    scenario = pyirs.Scenario(network=work.network(), optimizers={"ours": work.optimizer}, trials=work.draws, seed=0)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        results = pyirs.Campaign(scenario, f"{folder}/rates.h5").run(workers=1, progress=False)
        return [time.perf_counter() - start], getattr(results["ours"], work.metric).tolist()


if __name__ == "__main__":
    work = WORKLOADS[int(sys.argv[1])]
    measure = campaign if work.campaign else solves
    measure(work._replace(antennas=min(work.antennas, 2), users=None, elements=4, draws=2))  # loads the modules
    times, rates = measure(work)
    print(json.dumps({"package": pyirs.__file__, "times": times, "rates": rates}))
