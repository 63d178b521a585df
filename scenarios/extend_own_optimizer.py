"""How close does a simple rule for the phases come to the joint design?"""

import numpy as np

import pyirs


class BestAlignment(pyirs.Optimizer):
    """Aligns the surface to each user in turn, solves the powers and the order, and keeps the best design."""

    def __init__(self, inner):
        self.inner = inner

    def solve(self, realization, rng=None):
        rng = np.random.default_rng(rng)
        designs = []
        for direct, cascade in zip(realization.direct, realization.cascade, strict=True):
            phases = realization.quantize(np.angle(direct[0]) - np.angle(cascade[:, 0]))
            rest = self.inner.solve(realization.with_phases(phases), rng)
            designs.append(rest.evaluate(realization, phases=phases))
        return max(designs, key=lambda design: design.min_rate)


mine = BestAlignment(pyirs.JointOptimizer())
pyirs.testing.check_optimizer(mine)

scenario = pyirs.Scenario(
    network=lambda elements: pyirs.presets.paper(elements=elements, users=4),
    sweep={"elements": [20, 60, 120, 200, 300, 400]},
    optimizers={
        "Joint design": pyirs.JointOptimizer(),
        "Best alignment": mine,
        "Random phases": pyirs.RandomPhases(pyirs.JointOptimizer()),
        "No surface": pyirs.WithoutIRS(pyirs.JointOptimizer()),
    },
    trials=500,
    seed=1,
)
