"""What a step of the environment costs beside the draw and the score that it must do anyway."""

from importlib.util import find_spec

import numpy as np

import pyirs
from benchmarks.timing import duration, fastest, header, row, verdict

MOST, ROUNDS = 2, 5


def times(network: pyirs.Network, scheme: str) -> np.ndarray:
    """The least time of a draw with a score of a ready design, and of a step. The two take turns."""
    from pyirs.learning import Environment

    environment, rng = Environment(network, scheme=scheme), np.random.default_rng(0)
    environment.reset(seed=0)
    action = rng.uniform(-1, 1, environment.action_space.shape).astype(np.float32)
    fixed = environment.realization
    ready = environment.solution(fixed, action)
    design = {name: getattr(ready, name) for name in ready.design_fields}

    def draw_and_score() -> float:
        network.draw(rng)
        return type(ready)(fixed, **design).value

    return np.min(
        [[fastest(each, 0.05) for each in (draw_and_score, lambda: environment.step(action))] for _ in range(ROUNDS)], 0
    )


def run() -> bool:
    if not find_spec("gymnasium"):
        print("Not measured: this needs the extra `learning`.")
        return True
    header("Network", "Scheme", "Draw and score", "Step", "Ratio", f"At most {MOST}")
    small, met = pyirs.presets.paper(), True
    for label, network, scheme in [
        *(("K = 2, N = 1, M = 60", small, scheme) for scheme in ("noma", "oma", "sdma")),
        ("K = 4, N = 8, M = 256", pyirs.presets.paper(antennas=8, elements=256, users=4), "sdma"),
        ("K = 8, N = 32, M = 1024", pyirs.presets.paper(antennas=32, elements=1024, users=8), "sdma"),
        (
            "21 sectors, K = 42",
            pyirs.presets.tr38901("UMa", rings=1, users=42, antennas=4, elements=16, fading=True),
            "sdma",
        ),
    ]:
        plain, step = times(network, scheme)
        row(
            label, scheme.upper(), duration(plain), duration(step), f"{step / plain:.2f}", verdict(step <= MOST * plain)
        )
        met &= step <= MOST * plain
    return met
