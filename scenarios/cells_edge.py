"""A surface on the edge between two cells: what do coordination and cell-free service add?"""

import matplotlib.pyplot as plt

import pyirs


def two_cells(design, elements):
    """Two stations 100 m apart, each with 4 antennas and 2 users within 20 m of the edge."""
    stations = [pyirs.BaseStation((x, 0, 10), array=pyirs.ULA(4), power_dbm=10) for x in (-50, 50)]
    sides = [pyirs.Rectangle(x=span, y=(0, 20), z=1.5) for span in ((-20, 0), (0, 20))]
    array = pyirs.URA(4, max(elements // 4, 1), normal=(0, -1, 0))
    return pyirs.Network(
        stations,
        users=[pyirs.User(side) for side in sides for _ in range(2)],
        surfaces=[pyirs.IRS((0, 25, 10), array=array, station=0)] if elements else [],
        association="joint" if design == "cell-free" else [0, 0, 1, 1],
    )


def designed(optimizer):
    return lambda design: pyirs.PerCell(optimizer) if design == "per cell" else optimizer


scenario = pyirs.Scenario(
    network=two_cells,
    sweep={"elements": [0, 32, 64, 128], "design": ["per cell", "coordinated", "cell-free"]},
    optimizers={"SDMA": designed(pyirs.SDMAOptimizer()), "NOMA": designed(pyirs.JointOptimizer())},
    trials=50,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(8.5, 4.2), layout="constrained")
    results.plot("elements", ax=ax).legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=3.2)
    return figure
