"""What draws cost. The drop is of 57 sectors, with 4 antennas, 10 users and a surface of 64 elements each."""

import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import pyirs
from benchmarks.timing import duration, fastest, header, row

USERS, GHZ = 570, 6.0
LAYOUT = pyirs.HexagonalLayout(500)
SITES = LAYOUT.sites[:, 0] + 1j * LAYOUT.sites[:, 1]
SHIFTS = np.r_[0, LAYOUT.wrap_around @ [1, 1j]]
FACING = np.tile(np.exp(1j * np.radians([30, 150, 270])), len(SITES))
SURFACES = np.repeat(SITES, 3) + 250 * FACING


def plain_numpy(rng: np.random.Generator) -> list[np.ndarray]:
    """The same three hops' losses less their gains, in dB, with points of the plane as complex numbers."""
    corners = 500 / np.sqrt(3) * np.exp(2j * np.pi / 3 * (rng.integers(3, size=2 * USERS) + np.c_[[0, 1]]))
    offsets = (rng.random((2, 2 * USERS)) * corners).sum(0)
    indoors = rng.random(USERS) < 0.8
    depth = indoors * rng.uniform(0, 25, (2, USERS)).min(0)
    users = rng.choice(SITES, USERS) + offsets[abs(offsets) > 35][:USERS]
    heights = 1.5 + 3 * indoors * rng.integers(rng.integers(4, 9, USERS))
    walls = np.where(rng.random(USERS) < 0.5, rng.normal(13.4, 4.4, USERS), rng.normal(30.7, 6.5, USERS))
    building = indoors * walls + depth / 2

    def nearest(starts, ends):
        steps = ends[:, None, None] - starts[:, None] - SHIFTS
        return np.take_along_axis(steps, (steps.real**2 + steps.imag**2).argmin(2)[..., None], 2)[..., 0]

    def loss(steps, high, low, depth, macro):
        x, low, depth = abs(steps), low[:, None], depth[:, None]
        log_d, outside = np.log10(np.hypot(x, high - low)), np.maximum(x - depth, 18)
        chance, floor = 18 / outside + np.exp(-outside / (63 if macro else 36)) * (1 - 18 / outside), 1
        if macro:
            c = (np.maximum(low - 13, 0) / 10) ** 1.5 * 1.25 * (x / 100) ** 3 * np.exp(-x / 150)
            roof = 12 + 3 * np.floor(rng.random(x.shape) * np.maximum((low - 10.5) // 3, 1))
            chance, floor = chance * (1 + c), np.where(rng.random(x.shape) < 1 / (1 + c), 1, roof)
        knee, (offset, slope) = 4 * (high - floor) * (low - floor) * GHZ / 0.3, (28, 22) if macro else (32.4, 21)
        far = 40 * log_d - (20 - slope / 2) * np.log10(knee**2 + (high - low) ** 2)
        clear = offset + 20 * np.log10(GHZ) + np.where(x <= knee, slope * log_d, far)
        a, b, f, h, sigma = (13.54, 39.08, 20, 0.6, 6) if macro else (22.4, 35.3, 21.3, 0.3, 7.82)
        hidden, visible = a + b * log_d + f * np.log10(GHZ) - h * (low - 1.5), rng.random(x.shape) < chance
        shadowing = np.where(depth > 0, 7, np.where(visible, 4, sigma)) * rng.standard_normal(x.shape)
        return np.where(visible, clear, np.maximum(clear, hidden)) + shadowing

    def from_sectors(ends, low, depth):
        steps = nearest(SITES, ends)
        down = np.arctan2(25 - low[:, None], abs(steps))
        phase = np.pi / 2 * (np.sin(np.radians(12)) - np.sin(down))
        column = 10 * np.log10((np.sin(10 * phase) / np.sin(phase)) ** 2 / 10)
        total, down, steps = (
            np.repeat(each, 3, 1) for each in (loss(steps, 25, low, depth, True) - column, down, steps)
        )
        element = 8 - np.minimum(12 * (np.angle(steps / FACING) ** 2 + down**2) / np.radians(65) ** 2, 30)
        return total - element, steps

    def cosine_db(ahead, steps, rise):
        return 5 + 10 * np.log10(np.maximum(ahead / np.hypot(abs(steps), rise), 1e-30))

    direct = from_sectors(users, heights, depth)[0] + building[:, None]
    incident, steps = from_sectors(SURFACES, np.full(57, 10.0), np.zeros(57))
    incident -= cosine_db((steps / FACING[:, None]).real, steps, 15)
    steps = nearest(SURFACES, users)
    reflected = loss(steps, 10, heights, depth, False) + building[:, None]
    reflected -= cosine_db(-(steps / FACING).real, steps, 10 - heights[:, None])
    return [direct, incident, reflected, direct.argmin(1)]


def side_by_side(ours: Callable[[], object], theirs: Callable[[], object], rounds: int) -> tuple[float, float]:
    """The median processor times, taken in turn so that a busy host slows both alike."""

    def once(function):
        start = time.process_time()
        function()
        return time.process_time() - start

    return tuple(np.median([(once(ours), once(theirs)) for _ in range(rounds)], axis=0))


def wideband_peak() -> float:
    """In MB, for a drop and two slots: 21 sectors of 4 ports and 256 elements, 210 two-antenna users, F = 16."""
    network = pyirs.presets.tr38901(
        "UMa",
        rings=1,
        users=210,
        antennas=4,
        user_antennas=2,
        elements=256,
        fading="clustered",
        subcarriers=16,
        bandwidth_hz=20e6,
    )
    tracemalloc.start()
    drop = network.drop(0)
    for seed in range(2):
        slot = drop.draw(seed)  # the one before lives until this is drawn
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    assert slot.reflected.shape == (16, 420, 21 * 256)
    return peak


def run() -> bool:
    network, rng = (
        pyirs.presets.tr38901("UMa", users=USERS, antennas=4, elements=64, fading=True),
        np.random.default_rng(0),
    )
    ours = np.median([network.drop(rng).coupling_loss_db.min(1) for _ in range(20)])
    theirs = np.median([plain_numpy(rng)[0].min(1) for _ in range(20)])
    assert abs(ours - theirs) < 1.5, f"the two versions disagree: median coupling losses of {ours} and {theirs} dB"

    tracemalloc.start()
    drop = network.drop(rng)
    slot = [drop.draw(rng) for _ in range(3)][-1]
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    gaussians = 2 * (slot.direct.size + slot.incident.size + slot.reflected.size)
    timed = [
        ("A drop, against plain NumPy", side_by_side(lambda: network.drop(rng), lambda: plain_numpy(rng), 40), 3),
        (
            "A slot, against its Gaussians",
            side_by_side(lambda: drop.draw(rng), lambda: rng.standard_normal(gaussians), 15),
            1.5,
        ),
    ]
    header("Work", "pyirs", "NumPy", "Ratio", "Target")
    for name, (ours, theirs), target in timed:
        row(name, duration(ours), duration(theirs), f"{ours / theirs:.2f}×", f"at most {target}×")
    print(f"\nA drop and three slots held at once peak at {peak:.0f} MB (target: under 1000 MB).")
    print(f"The wideband drop and two slots peak at {(wide := wideband_peak()):.0f} MB (target: under 2000 MB).")
    print()
    header("One draw of the paper's scene", "Time")
    for name, users in ("Two fixed users", None), ("2 dropped users", 2), ("16 dropped users", 16):
        paper = pyirs.presets.paper(users=users)
        row(name, duration(fastest(lambda paper=paper: paper.draw(rng), 0.5)))
    return peak < 1000 and wide < 2000 and all(ours <= target * theirs for _, (ours, theirs), target in timed)


if __name__ == "__main__":
    sys.exit(not run())
