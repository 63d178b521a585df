"""The block error rate of 5G's LDPC code, from the mutual information of its modulation."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Index, Real
from pyirs.link.information import information_curve
from pyirs.link.mcs import checked_mcs, checked_sinr_db, mcs_table

LEAST_BITS, MOST_BITS = 100, 10**7
LONGEST_CODE_BLOCK = 8448  # TS 38.212: a longer block is cut into several
DECODER_LOSS_DB = 0.85  # of 20 rounds of belief propagation, against an ideal code


class Waterfalls(NamedTuple):
    """For each MCS, a code block fails with the probability ``Q((sinr_db − centre_db) / deviation_db)``."""

    centre_db: Real
    deviation_db: Real
    code_blocks: int

    def error_rate(self, sinr_db: Real, mcs: Index) -> Real:
        from scipy.special import log_ndtr

        return 0.0 - np.expm1(self.code_blocks * log_ndtr((sinr_db - self.centre_db[mcs]) / self.deviation_db[mcs]))

    def thresholds_db(self, bler: float) -> Real:
        """For each MCS, the SINR at which this share of the blocks is lost."""
        from scipy.special import ndtri

        return self.centre_db - self.deviation_db * ndtri(-math.expm1(math.log1p(-bler) / self.code_blocks))


@lru_cache(maxsize=64)
def waterfalls(table: int, bits: int) -> Waterfalls:
    code_blocks, entries = math.ceil(bits / LONGEST_CODE_BLOCK), mcs_table(table)
    centres, deviations = [], []
    for modulation, efficiency in zip(entries.bits_per_symbol.tolist(), entries.efficiency, strict=True):
        curve, symbols = information_curve(modulation), bits / code_blocks / efficiency
        slopes = np.gradient(curve.mean, curve.sinr_db)
        limit_db, variance, slope = (
            np.interp(efficiency, curve.mean, each) for each in (curve.sinr_db, curve.variance, slopes)
        )
        centres.append(limit_db + DECODER_LOSS_DB)
        deviations.append(math.sqrt(variance / symbols) / slope)
    return Waterfalls(np.array(centres), np.array(deviations), code_blocks)


def checked_bits(bits: int) -> int:
    return _checks.count("bits", bits, least=LEAST_BITS, most=MOST_BITS)


def block_error_rate(sinr_db: ArrayLike, *, mcs: ArrayLike, bits: int, table: int = 1) -> Real:
    """The probability that a block of 5G's LDPC code is lost in Gaussian noise, entry by entry.

    It is ``Q((sinr_db − limit − loss) / deviation)``. The limit is the SINR at which the mutual information of the
    bit-interleaved QAM equals the MCS's efficiency, and the loss is the decoder's. The deviation is that of the
    information in a block of this length. A block of over 8448 bits is cut into equal parts, all of which must arrive.

    Args:
        sinr_db: A symbol's SINR in dB. Any shape.
        mcs: The index in the table, or an array of them that broadcasts with ``sinr_db``.
        bits: The information bits of one block, at least 100.
        table: TS 38.214's MCS table, 1 or 2.
    """
    indices = checked_mcs(mcs, table)
    return waterfalls(_checks.count("table", table), checked_bits(bits)).error_rate(checked_sinr_db(sinr_db), indices)
