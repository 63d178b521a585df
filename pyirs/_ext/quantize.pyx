"""Rounding of phases to the levels of a B-bit surface."""

import numpy as np

from libc.math cimport M_PI, floor


def quantize(const double[:] phases not None, int bits):
    """Each phase's nearest level of ``2π l / 2^bits``, in [0, 2π). A phase that is not finite gives NaN."""
    if not 1 <= bits <= 16:
        raise ValueError(f"bits={bits} is out of range: give 1 to 16")
    result = np.empty(phases.shape[0])
    cdef double[::1] rounded = result
    cdef double levels = 1 << bits, step = 2 * M_PI / levels, level
    cdef Py_ssize_t m
    with nogil:
        for m in range(phases.shape[0]):
            level = floor(phases[m] / step + 0.5)
            rounded[m] = (level - levels * floor(level / levels)) * step
    return result
