"""Instances of the classes that came with the second release, for the attributes that a class does not show."""

import pyirs

from .. import interface
from .scenes import AREA, REPORT, every_surface, indoors


def names():
    network, optimizer = every_surface(), pyirs.SDMAOptimizer()
    drop, small = network.drop(0), pyirs.presets.paper(elements=2)
    realization, policy = drop.draw(0), pyirs.Scheduled(optimizer, users=1)
    samples = [
        *(drop, *network.surfaces, *realization.surfaces, *realization.stations, indoors().users[0], *REPORT.values()),
        *(pyirs.HexagonalLayout(200), pyirs.SectorAntenna(), pyirs.RicianIfLineOfSight(), pyirs.PerCell(optimizer)),
        *(policy, pyirs.SlowSurface(optimizer, training=1), policy.run([small.draw(0)])),
        *(pyirs.ProportionalFair(), pyirs.EnergyEfficiency(circuit_w=1), pyirs.SecrecyRate([0]), pyirs.Utility(sum)),
        *(pyirs.coverage_map(small, AREA, points=2), pyirs.rank_places(small, network.surfaces[:1], AREA, points=2)),
    ]
    return interface.names([(type(sample).__name__, sample) for sample in samples])
