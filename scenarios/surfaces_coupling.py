"""How much does a design lose by ignoring the coupling among elements, as they move closer together?"""

import os

import matplotlib.pyplot as plt

import pyirs


class IgnoringCoupling(pyirs.Optimizer):
    """Designs as if the elements did not scatter onto each other, and is scored on the true channels."""

    supported_features = ("coupling",)

    def __init__(self, inner):
        self.inner = inner

    def solve(self, realization, rng=None):
        return self.inner.solve(realization.replace(coupling=None), rng).evaluate(realization)


def row_of_dipoles(spacing, coupled):
    """64 lossless dipoles of λ/4, side by side. One user hears a station of four antennas through them alone."""
    coupling = pyirs.Dipoles(resistance_ohm=None) if coupled else None
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 10), array=pyirs.ULA(4), power_dbm=-5),
        surfaces=[pyirs.IRS((35, 35, 10), array=pyirs.URA(1, 64, spacing), coupling=coupling)],
        users=[pyirs.User(pyirs.Rectangle(x=(30, 50), y=(10, 30), z=1.5))],
        direct=pyirs.Link(pyirs.Blocked()),
        incident=pyirs.Link(pyirs.LogDistance(2), pyirs.Rician(10, correlated=True)),
        reflected=pyirs.Link(pyirs.LogDistance(2.5), pyirs.Rician(10, correlated=True)),
    )


scenario = pyirs.Scenario(
    network=row_of_dipoles,
    sweep={
        "coupled": [True, False],
        "spacing": [0.25] if os.environ.get("PYIRS_SMALL") else [1 / 16, 1 / 8, 0.2, 0.25, 0.3, 0.4, 0.5],
    },
    optimizers={"Knows the coupling": pyirs.SDMAOptimizer(), "Ignores it": IgnoringCoupling(pyirs.SDMAOptimizer())},
    trials=40,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
    results.select(coupled=True).plot("spacing", ax=ax)
    uncoupled = results.select(coupled=False)["Ignores it"].min_rate.mean(-1)
    ax.plot(results.sweep["spacing"], uncoupled, ":", color="gray", label="A model without coupling")
    ax.set(xlabel="Spacing (wavelengths)", ylabel="Rate (bit/s/Hz)")
    ax.legend()
    return figure
