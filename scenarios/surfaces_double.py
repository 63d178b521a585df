"""When do two surfaces that see each other beat one with all their elements?"""

import os

import matplotlib.pyplot as plt

import pyirs

FREE = pyirs.Link(pyirs.FreeSpace(), pyirs.LineOfSight(wavefront="spherical"))
PATTERN = pyirs.CosinePattern(peak_dbi=5)  # the aperture of a cell of λ/2 by λ/2
ONE, APART, JOINED = "One surface", "Two, with no link between them", "Two that see each other"


def corridor(layout, elements):
    """A station and a user 100 m apart, with no direct link. A wall stands 3 m behind each."""

    def panel(x, facing, count):
        rows = 2 ** (count.bit_length() // 2)
        return pyirs.IRS(
            (x, 2, 3), array=pyirs.URA(rows, count // rows, normal=(facing, 0, 0), element_pattern=PATTERN)
        )

    surfaces = (
        [panel(103, -1, elements)] if layout == ONE else [panel(-3, 1, elements // 2), panel(103, -1, elements // 2)]
    )
    return pyirs.Network(
        pyirs.BaseStation((0, 0, 3), power_dbm=10),
        surfaces=surfaces,
        users=[pyirs.User(pyirs.Disc((100, 0, 2), 0.5))],
        frequency_hz=3.5e9,
        noise_dbm=-94,
        direct=pyirs.Link(pyirs.Blocked()),
        incident=FREE,
        reflected=FREE,
        links={tuple(surfaces): FREE} if layout == JOINED else {},
    )


scenario = pyirs.Scenario(
    network=corridor,
    sweep={
        "layout": [ONE, APART, JOINED],
        "elements": [8] if os.environ.get("PYIRS_SMALL") else [64, 128, 256, 512, 1024, 2048],
    },
    optimizers={"One user": pyirs.SDMAOptimizer()},
    trials=5,
    seed=1,
)


def plot(results):
    figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
    results.plot("elements", ax=ax)
    ax.set_xscale("log", base=2)
    ax.set(xlabel="Elements in all, M", ylabel="Rate (bit/s/Hz)")
    ax.set_xticks(results.sweep["elements"], results.sweep["elements"])
    ax.legend(ax.lines, results.sweep["layout"])
    return figure
