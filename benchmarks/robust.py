"""A robust design beside the naive one, on the paper's scene with four antennas and an error of −10 dB."""

import pyirs
from benchmarks.rivals import SCHEMES
from benchmarks.timing import duration, header, mean_and_time, paper_draws, row, verdict

DRAWS = 8
MOST = 20


def run() -> bool:
    met = True
    header("Scheme", "K", "Naive rate", "Robust rate", "Naive time", "Robust time", f"Ratio (target {MOST})", "Met")
    for users in (2, 4):
        draws = paper_draws(DRAWS, antennas=4, users=users)
        for scheme, kind in SCHEMES.items():
            designs = (pyirs.ImperfectCSI(kind(), nmse_db=-10, robust=robust) for robust in (False, True))
            (naive, quick), (robust, slow) = (
                mean_and_time(lambda draw, design=design: design.solve(draw, 0).min_rate, draws) for design in designs
            )
            cells = f"{naive:.3f}", f"{robust:.3f}", duration(quick), duration(slow), f"{slow / quick:.1f}"
            row(scheme, users, *cells, verdict(slow <= MOST * quick))
            met &= slow <= MOST * quick
    return met
