"""A study with every kind of surface, several stations, clusters and an eavesdropper, solved by guessing."""

from dataclasses import dataclass

import numpy as np

import pyirs

BEHIND = [True, False, False, True]
SURFACES = {
    "passive": [pyirs.SurfaceModel(4, bits=2)],
    "star": [pyirs.StarModel(4, behind=BEHIND, protocol="coupled", station=1)],
    "mixed": [
        pyirs.ActiveModel(2, power_w=0.5, noise_w=0.01, max_gain_db=20),
        pyirs.ConnectedModel(4, group=2),
        pyirs.ElementModel(3, states=[0.5, 1j, -0.9]),
        pyirs.SurfaceModel(1),
    ],
}


@dataclass
class Cells:
    kind: str
    surfaces: list | None = None
    budgets: tuple = (2.0, 3.0)
    serving: tuple | None = (0, 1, 1, 0)
    noise_w: tuple = (1, 2, 1, 0.5)

    def draw(self, rng):
        surfaces = self.surfaces or SURFACES[self.kind]
        m = sum(surface.elements for surface in surfaces)
        links = [rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in [(4, 3), (m, 3), (4, m)]]
        if self.kind == "passive":
            return pyirs.Realization(*links, power_w=5, noise_w=1, surfaces=surfaces)
        serving = None if self.kind == "star" else self.serving
        stations = [pyirs.StationModel(n, power_w=p) for n, p in zip((1, 2), self.budgets, strict=True)]
        return pyirs.Realization(*links, stations=stations, serving=serving, noise_w=self.noise_w, surfaces=surfaces)


@dataclass
class Guess(pyirs.Optimizer):
    scheme: str

    def solve(self, realization, rng=None):
        r = realization
        beams = 0.5 * np.array([[1, 0, 0, 1], [0, 1, 1j, 0], [0, 1, -1, 0]])
        phases = [r.quantize(rng.uniform(0, 6, r.num_elements)) for _ in range(4)]
        settings = [pyirs.SDMASolution(r, phases=each, beamformers=beams).configuration for each in phases]
        design = {"configuration": settings[0], "beamformers": beams / 2}
        if self.scheme == "NOMA":
            objective = pyirs.SecrecyRate(eavesdroppers=[3])
            return pyirs.NOMASolution(r, clusters=[[2, 1], [0], [3]], objective=objective, **design)
        by_slot = settings if r.serving is None else None
        return pyirs.OMASolution(r, time_shares=[0.25] * 4, slot_configurations=by_slot, **design)


def scenario(**changes):
    arguments = {"network": Cells, "sweep": {"kind": list(SURFACES)}, "trials": 2, "store": ["designs", "channels"]}
    return pyirs.Scenario(**arguments | {"optimizers": {name: Guess(name) for name in ("NOMA", "OMA")}} | changes)
