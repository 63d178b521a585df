"""The modulation and coding schemes (MCS) of 3GPP TS 38.214, tables 5.1.3.1-1 and 5.1.3.1-2."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyirs import _checks
from pyirs._arrays import Index, Real

# For each table and number of bits per symbol, the code rates times 1024.
CODE_RATES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
}


class MCSTable(NamedTuple):
    """One entry for each MCS. ``efficiency`` is ``bits_per_symbol × code_rate``, in bit/s/Hz."""

    bits_per_symbol: Index
    code_rate: Real
    efficiency: Real


def mcs_table(table: int = 1) -> MCSTable:
    """TS 38.214's table 1 (29 entries, up to 64-QAM) or 2 (28 entries, up to 256-QAM).

    The result has the arrays ``bits_per_symbol``, ``code_rate`` and ``efficiency``, their product in bit/s/Hz.
    """
    return _table(_checks.count("table", table, most=len(CODE_RATES)))


@cache
def _table(table: int) -> MCSTable:
    bits = np.array([bits for bits, rates in CODE_RATES[table].items() for _ in rates])
    rates = np.concatenate(list(CODE_RATES[table].values())) / 1024
    columns = MCSTable(bits, rates, bits * rates)
    for column in columns:
        column.setflags(write=False)
    return columns


def checked_mcs(mcs: ArrayLike, table: int) -> Index:
    numbers, count = _checks.frozen_array("mcs", mcs, float), len(mcs_table(table).efficiency)
    if (unknown := ~np.isin(numbers, np.arange(count))).any():
        raise ValueError(f"mcs={numbers[unknown][0]:g} is not in table {table}: give 0 to {count - 1}")
    return numbers.astype(np.intp)


def checked_sinr_db(sinr_db: ArrayLike) -> Real:
    """Infinite entries are no signal and no noise, and become levels that no error rate tells from those."""
    levels = _checks.frozen_array("sinr_db", sinr_db, float)
    if np.isnan(levels).any():
        raise ValueError("sinr_db holds NaN: give a number of dB for each entry, or -inf for no signal")
    return levels.clip(-1000, 1000)
