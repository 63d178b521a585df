"""Scores of a batch of randomization candidates."""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memset

from pyirs._ext.vector cimport complex_add_product, complex_mix, unit_conjugates
from pyirs._ext.workspace cimport real_rows

cdef enum:
    BATCH = 32  # candidates scored side by side, one in each vector lane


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
    cdef Py_ssize_t designs = reflections.shape[0], batch, first, count, d, k, m, n, stream
    if (reflections.shape[1] != length or beamformers.shape[0] != designs
            or beamformers.shape[1] != antennas or beamformers.shape[2] != users):
        raise ValueError(
            f"shapes disagree: expected reflections {designs, length} and beamformers {designs, antennas, users}"
        )
    result = np.full(designs, INFINITY), np.zeros((designs, users))
    cdef double[::1] least = result[0]
    cdef double[:, ::1] strengths = result[1]
    # Each row is a split vector over one batch (see vector.h). All hold conjugates, which have the same powers.
    cdef double[:, ::1] phasors = real_rows(length, 2 * BATCH), beams = real_rows(users * antennas, 2 * BATCH)
    cdef double[:, ::1] channel = real_rows(antennas, 2 * BATCH), work = real_rows(2, 2 * BATCH)
    cdef double* heard = &work[0, 0]
    cdef double* later = &work[1, 0]
    cdef double complex[::1] path = np.empty(length, complex)
    cdef double real, imag, received, sinr
    with nogil:
        for batch in range((designs + BATCH - 1) // BATCH):
            first = batch * BATCH
            count = min(designs - first, <Py_ssize_t>BATCH)
            for m in range(length):
                for d in range(count):
                    real, imag = reflections[first + d, m].real, reflections[first + d, m].imag
                    heard[d], heard[BATCH + d] = 1 if real == 0 and imag == 0 else real, imag
                unit_conjugates(&phasors[m, 0], heard, BATCH)
            for stream in range(users):
                for n in range(antennas):
                    for d in range(count):
                        beams[stream * antennas + n, d] = beamformers[first + d, n, stream].real
                        beams[stream * antennas + n, BATCH + d] = -beamformers[first + d, n, stream].imag

            for k in range(users):
                for n in range(antennas if length else 0):
                    for m in range(length):
                        path[m] = paths[k, m, n]
                    complex_mix(&channel[n, 0], <double*>&path[0], &phasors[0, 0], length, BATCH, BATCH)
                    for d in range(count):
                        strengths[first + d, k] += channel[n, d] ** 2 + channel[n, BATCH + d] ** 2
                memset(later, 0, BATCH * sizeof(double))
                for stream in range(users - 1, -1, -1):
                    memset(heard, 0, 2 * BATCH * sizeof(double))
                    for n in range(antennas):
                        complex_add_product(heard, &channel[n, 0], &beams[stream * antennas + n, 0], BATCH, BATCH)
                    for d in range(count):
                        received = heard[d] ** 2 + heard[BATCH + d] ** 2
                        if stream <= k:
                            sinr = received / (later[d] + 1)
                            if sinr < least[first + d] or sinr != sinr:
                                least[first + d] = sinr
                        later[d] += received
    return result
