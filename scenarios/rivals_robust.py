"""What does each access scheme win back by allowing for the error in its estimate?"""

import os

import matplotlib.pyplot as plt

import pyirs

SCHEMES = {
    "NOMA": pyirs.JointOptimizer(),
    "OMA": pyirs.OMAOptimizer(),
    "SDMA": pyirs.SDMAOptimizer(),
    "RSMA": pyirs.RSMAOptimizer(),
}

scenario = pyirs.Scenario(
    network=pyirs.presets.paper(antennas=4, users=4),
    sweep={"scheme": list(SCHEMES), "nmse_db": [-10] if os.environ.get("PYIRS_SMALL") else [-30, -20, -15, -10, -5, 0]},
    optimizers={
        "Robust": lambda scheme, nmse_db: pyirs.ImperfectCSI(SCHEMES[scheme], nmse_db=nmse_db, robust=True),
        "Naive": lambda scheme, nmse_db: pyirs.ImperfectCSI(SCHEMES[scheme], nmse_db=nmse_db),
    },
    trials=150,
    seed=1,
)


def plot(results):
    figure, axes = plt.subplots(1, 4, figsize=(10, 3.4), sharey=True, layout="constrained")
    for ax, scheme in zip(axes, results.sweep["scheme"], strict=True):
        results.select(scheme=scheme).plot("nmse_db", ax=ax).set_title(scheme)
        ax.label_outer()
    axes[0].set_ylim(0)
    for ax in axes[1:]:
        ax.get_legend().remove()
    return figure
