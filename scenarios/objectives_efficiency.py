"""Each element adds rate and takes power. How many give the most bits per joule?"""

import os

import matplotlib.pyplot as plt

import pyirs

ELEMENTS = [0, 16] if os.environ.get("PYIRS_SMALL") else [0, 16, 32, 64, 96, 128, 192, 256, 384, 512, 768]


def obstructed(elements):
    """The paper's scene with four antennas and up to 1 W, where the direct links lose a further 20 dB."""
    network = pyirs.presets.paper(30, antennas=4, elements=elements)
    network.direct.loss += pyirs.PenetrationLoss(20)
    return network


def efficient(element_mw):
    objective = pyirs.EnergyEfficiency(circuit_w=0.2, amplifier_efficiency=0.4, element_w=element_mw / 1000)
    return pyirs.SDMAOptimizer(objective=objective)


scenario = pyirs.Scenario(
    network=obstructed,
    sweep={"element_mw": [0.25, 0.5, 1], "elements": ELEMENTS},
    optimizers={"SDMA": efficient},
    trials=50,
    seed=1,
)


def plot(results):
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    results.plot("elements", "value", ax=left).set_ylabel("Energy efficiency (bit/s/Hz/W)")
    results.plot("elements", "power_w", ax=right).set_ylim(0)
    left.get_legend().remove()
    right.legend(right.lines, [f"{each:g} mW an element" for each in results.sweep["element_mw"]], handlelength=3.2)
    for element_mw, curve in zip(results.sweep["element_mw"], results["SDMA"].mean("value").value, strict=True):
        peak = results.sweep["elements"][curve.argmax()], curve.max()
        print(f"At {element_mw:g} mW an element, the peak is {peak[1]:.1f} bit/s/Hz/W at M = {peak[0]}.")
        left.annotate(f"M = {peak[0]}", peak, (4, 7), textcoords="offset points")
    left.margins(y=0.12)
    return figure
