"""How much does a fair scheduler gain from the fading of users who walk, under each model of it?"""

import os

import pyirs

SLOTS = 4 if os.environ.get("PYIRS_SMALL") else 400


def cell(fading):
    """Ten users at 3 km/h, with a mean SNR of -2 to 22 dB."""
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 10)),
        users=[pyirs.User(pyirs.Ring((0, 0, 1.5), 62, 250)) for _ in range(10)],
        frequency_hz=3.5e9,
        user_speed_mps=None if fading == "independent" else 3 / 3.6,
        doppler=None if fading == "independent" else fading,
    )


scenario = pyirs.Scenario(
    network=cell,
    sweep={"fading": ["first-order", "jakes", "independent"]},
    optimizers={"One user in a slot": pyirs.Scheduled(pyirs.OMAOptimizer(), users=1)},
    slots=SLOTS,
    trials=30,
    seed=1,
)


def plot(results):
    print(results.table("edge_rate"))
    ax = results.plot_cdf("user_rates")
    ax.set(xscale="log", xlim=(0.01, 1))
    return ax.figure
