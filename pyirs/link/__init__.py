"""Modulation and coding: what a real link makes of an SINR."""

from pyirs.link.bit_errors import bit_error_rate
from pyirs.link.block_errors import block_error_rate
from pyirs.link.information import effective_sinr_db
from pyirs.link.mcs import mcs_table

__all__ = ["bit_error_rate", "block_error_rate", "effective_sinr_db", "mcs_table"]
