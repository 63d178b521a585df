"""Each kernel beside the NumPy that it replaces, at K = N = 4 and M = 60. The results must agree."""

from collections.abc import Callable

import numpy as np

from benchmarks.timing import duration, fastest, header, row
from pyirs._ext.candidates import score_candidates
from pyirs._ext.combine import combine, combine_cascade
from pyirs._ext.freeze import sum_of_squares
from pyirs._ext.phasors import wrapped_phasors
from pyirs._ext.quantize import quantize
from pyirs._ext.relax import FACTOR_RANK, relax
from pyirs._ext.sic import sic_rates

CANDIDATES = 400
LARGE = "Combined channel, K = 570, N = 228, M = 3648"
TARGETS = {"Combined channel": 2, f"Scores of {CANDIDATES} candidates": 5, LARGE: 0.9}


def least_sinrs(channels: np.ndarray, beamformers: np.ndarray) -> np.ndarray:
    """Each stream's SINR at its worst decoder, for users in decoding order."""
    received = np.abs(channels @ beamformers) ** 2
    decodes = np.tri(received.shape[-1], dtype=bool)
    return np.where(decodes, received / (received @ np.tri(len(decodes), k=-1) + 1), np.inf).min(-2)


def scores(paths: np.ndarray, draws: np.ndarray, beamformers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    channels = (draws / np.abs(draws) @ paths).reshape(-1, 4, 4)
    return least_sinrs(channels, beamformers).min(1), (np.abs(channels) ** 2).sum(2)


def relaxed(links: np.ndarray, heard: np.ndarray, prices: np.ndarray, rounds: int) -> np.ndarray:
    for _ in range(rounds):
        pull = links.conj() @ (prices[:, None] * heard)
        heard = links.T @ (pull / np.linalg.norm(pull, axis=1, keepdims=True))
    return heard


def pairs() -> dict[str, tuple[Callable, Callable]]:
    rng = np.random.default_rng(0)

    def gaussian(*shape: int) -> np.ndarray:
        return rng.standard_normal((*shape, 2)) @ [1, 1j]

    direct, incident, reflected, cascade = gaussian(4, 4), gaussian(60, 4), gaussian(4, 60), gaussian(4, 60, 4)
    phases, order, beams, step = rng.uniform(-9, 9, 60), np.arange(4), gaussian(4, 4), np.pi / 4
    phasors, draws, drawn_beams = np.exp(1j * phases), gaussian(CANDIDATES, 60), gaussian(CANDIDATES, 4, 4)
    flat, factor, prices = cascade.transpose(1, 0, 2).reshape(60, -1), gaussian(4, FACTOR_RANK), np.ones(4)
    large = gaussian(570, 228), gaussian(3648, 228), gaussian(570, 3648), gaussian(3648)
    return {
        "Combined channel": (
            lambda: combine(direct, incident, reflected, phasors),
            lambda: direct + (reflected * phasors) @ incident,
        ),
        LARGE: (lambda: combine(*large), lambda: large[0] + (large[2] * large[3]) @ large[1]),
        "Combined channel, from the cascade": (
            lambda: combine_cascade(direct, cascade, phasors),
            lambda: direct + phasors @ cascade,
        ),
        f"Scores of {CANDIDATES} candidates": (
            lambda: score_candidates(cascade, draws, drawn_beams),
            lambda: scores(flat, draws, drawn_beams),
        ),
        "Phase quantization": (lambda: quantize(phases, 3), lambda: np.floor(phases / step + 0.5) % 8 * step),
        "Wrapped phasors": (lambda: wrapped_phasors(phases), lambda: (phases % (2 * np.pi), np.exp(1j * phases))),
        "NOMA rates": (
            lambda: sic_rates(direct, beams, order, 1.0, 0.0),
            lambda: np.log2(1 + least_sinrs(direct[order], beams[:, order])),
        ),
        "Sum of squares": (lambda: sum_of_squares(incident), lambda: np.vdot(incident, incident).real),
        "20 rounds on a certificate's relaxation": (
            lambda: relax(incident, factor, prices, None, 20)[1],
            lambda: relaxed(incident, factor, prices, 20),
        ),
    }


def parts(result: object) -> tuple:
    return result if isinstance(result, tuple) else (result,)


def run() -> bool:
    met = True
    header("Kernel", "Compiled", "NumPy", "Speed-up", "Target")
    for name, (kernel, twin) in pairs().items():
        for ours, theirs in zip(parts(kernel()), parts(twin()), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-10, err_msg=name)
        ours, theirs = np.min([(fastest(kernel, 0.05), fastest(twin, 0.05)) for _ in range(8)], 0)
        row(name, duration(ours), duration(theirs), f"{theirs / ours:.1f}", TARGETS.get(name, ""))
        met &= theirs >= TARGETS.get(name, 0) * ours
    return met
