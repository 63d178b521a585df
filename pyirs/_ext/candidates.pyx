"""Scores of a batch of randomization candidates."""

import numpy as np

from libc.math cimport INFINITY, sqrt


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
    # Real and imaginary parts lie apart, so that the compiler can use vector instructions.
    cdef double[::1] cosines = np.empty(length), sines = np.empty(length)
    cdef double complex[::1] channel = np.empty(antennas, complex)
    cdef double complex total
    cdef double real, imag, scale, received, later, sinr
    with nogil:
        for d in range(designs):
            for m in range(length):
                real, imag = reflections[d, m].real, reflections[d, m].imag
                cosines[m] = 1 if real == 0 and imag == 0 else real
                sines[m] = imag
            for m in range(length):
                scale = 1 / sqrt(cosines[m] * cosines[m] + sines[m] * sines[m])
                cosines[m] *= scale
                sines[m] *= scale
            for k in range(users):
                for n in range(antennas):
                    real = imag = 0
                    for m in range(length):
                        real += cosines[m] * paths[k, m, n].real - sines[m] * paths[k, m, n].imag
                        imag += cosines[m] * paths[k, m, n].imag + sines[m] * paths[k, m, n].real
                    channel[n].real, channel[n].imag = real, imag
                    strengths[d, k] += real * real + imag * imag
                later = 0
                for stream in range(users - 1, -1, -1):
                    total = 0
                    for n in range(antennas):
                        total += channel[n] * beamformers[d, n, stream]
                    received = total.real * total.real + total.imag * total.imag
                    sinr = received / (later + 1)
                    if stream <= k and (sinr < least[d] or sinr != sinr):
                        least[d] = sinr
                    later += received
    return result
