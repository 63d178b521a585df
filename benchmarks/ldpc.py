"""The model of block errors against Sionna PHY's 5G LDPC code. Run it with a Python that has Sionna and pyirs.

Each row simulates blocks at SINRs around the model's waterfall, and fits a normal curve in dB to which of them fail.
"""

import sys

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtri
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper

from pyirs import link

ITERATIONS = 20
TOLERANCE_DB = 0.5
CASES = [  # table, MCS, bits. Sionna has no code rate below 1/5, which rules out the lowest MCS.
    *[(1, mcs, 1000) for mcs in (3, 7, 9, 13, 17, 21, 25)],
    *[(2, mcs, 1000) for mcs in (20, 24, 27)],
    *[(1, mcs, bits) for bits in (200, 4000) for mcs in (6, 14, 24)],
]


def failures(sinr_db: np.ndarray, modulation: int, code_rate: float, bits: int) -> np.ndarray:
    """Whether each of one block for each SINR is decoded wrongly."""
    encoder = LDPC5GEncoder(bits, modulation * int(np.ceil(bits / code_rate / modulation)), modulation)
    sent = torch.randint(2, (len(sinr_db), bits)).float()
    symbols, noise_w = Mapper("qam", modulation)(encoder(sent)), torch.tensor(10 ** (-sinr_db[:, None] / 10)).float()
    ratios = Demapper("app", "qam", modulation)(symbols + noise_w.sqrt() * torch.randn_like(symbols), noise_w)
    return (LDPC5GDecoder(encoder, num_iter=ITERATIONS)(ratios) != sent).any(1).numpy()


def fitted(sinr_db: np.ndarray, failed: np.ndarray) -> tuple[float, float]:
    """The SINR of 50% errors and the deviation, both in dB, by maximum likelihood."""
    signs = np.where(failed, -1, 1)
    found = minimize(lambda x: -log_ndtr(signs * (sinr_db - x[0]) / np.exp(x[1])).sum(), [sinr_db.mean(), -1]).x
    return found[0], np.exp(found[1])


def main() -> int:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    grid, worst = np.arange(-10, 35, 0.01), 0.0
    print("table  MCS  bits   10% point (dB): code   model   deviation (dB): code  model")
    for table, mcs, bits in CASES:
        rates = link.block_error_rate(grid, mcs=mcs, bits=bits, table=table)
        half, tenth = (grid[np.argmax(rates <= level)] for level in (0.5, 0.1))
        spread, entries = (half - tenth) / ndtri(0.1), link.mcs_table(table)
        sinr_db = half + (2 * spread + 0.2) * np.linspace(-1, 1, 200 if bits <= 1000 else 80)
        failed = failures(sinr_db, int(entries.bits_per_symbol[mcs]), float(entries.code_rate[mcs]), bits)
        centre, deviation = fitted(sinr_db, failed)
        point = centre - ndtri(0.1) * deviation
        worst = max(worst, abs(point - tenth))
        print(f"{table:5} {mcs:4} {bits:5} {point:22.2f} {tenth:7.2f} {deviation:22.2f} {spread:6.2f}", flush=True)
    print(f"The worst difference is {worst:.2f} dB, against a limit of {TOLERANCE_DB}.")
    return int(worst > TOLERANCE_DB)


if __name__ == "__main__":
    sys.exit(main())
