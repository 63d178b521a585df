"""Scores of a batch of randomization candidates."""

import numpy as np

from libc.math cimport INFINITY

from pyirs._ext.vector cimport abs2, complex_dots, unit_conjugates
from pyirs._ext.workspace cimport padded, real_rows


def score_candidates(const double complex[:, :, :] paths not None, const double complex[:, :] reflections not None,
                     const double complex[:, :, :] beamformers not None):
    """The least SINR and the channel strengths of D designs, for unit noise and users listed in decoding order.

    Design d gives user k the channel ``h_k = exp(1j * angle(reflections[d])) @ paths[k]``.

    Args:
        paths: (K, L, N) amplitude gains.
        reflections: (D, L). Only the phase of each entry counts.
        beamformers: (D, N, K).

    Returns:
        (D,) ``min_{t ≤ k} |h_k w_t|² / (Σ_{i > t} |h_k w_i|² + 1)``, and (D, K) ``‖h_k‖²``.
    """
    cdef Py_ssize_t users = paths.shape[0], length = paths.shape[1], antennas = paths.shape[2]
    cdef Py_ssize_t designs = reflections.shape[0], d, k, m, n, stream
    if (reflections.shape[1] != length or beamformers.shape[0] != designs
            or beamformers.shape[1] != antennas or beamformers.shape[2] != users):
        raise ValueError(
            f"shapes disagree: expected reflections {designs, length} and beamformers {designs, antennas, users}"
        )
    result = np.full(designs, INFINITY), np.zeros((designs, users))
    cdef double[::1] least = result[0]
    cdef double[:, ::1] strengths = result[1]
    # Split rows, as vector.h takes them: a candidate's conjugate, its unit phasors, then each user's N paths.
    cdef Py_ssize_t width = padded(max(length, 1))
    cdef double[:, ::1] rows = real_rows(2 + users * max(antennas, 1), 2 * width)
    cdef double complex[::1] channel = np.zeros(max(antennas, 1), complex)
    cdef double complex total
    cdef double real, imag, received, later, sinr
    with nogil:
        for k in range(users):
            for n in range(antennas):
                for m in range(length):
                    rows[2 + k * antennas + n, m] = paths[k, m, n].real
                    rows[2 + k * antennas + n, width + m] = paths[k, m, n].imag
        for d in range(designs):
            for m in range(length):
                real, imag = reflections[d, m].real, reflections[d, m].imag
                rows[0, m] = 1 if real == 0 and imag == 0 else real
                rows[0, width + m] = -imag
            unit_conjugates(&rows[1, 0], &rows[0, 0], width)
            for k in range(users):
                complex_dots(<double*>&channel[0], &rows[1, 0], &rows[2 + k * antennas, 0], antennas, width, width)
                later = 0
                for stream in range(users - 1, -1, -1):
                    total = 0
                    for n in range(antennas):
                        total += channel[n] * beamformers[d, n, stream]
                    received = abs2(total)
                    if stream <= k:
                        sinr = received / (later + 1)
                        if sinr < least[d] or sinr != sinr:
                            least[d] = sinr
                    later += received
                for n in range(antennas):
                    strengths[d, k] += abs2(channel[n])
                    channel[n] = 0  # complex_dots adds to it
    return result
