"""Scores of a batch of randomization candidates."""

import numpy as np

from libc.math cimport INFINITY

cdef extern from "candidates.h" nogil:
    enum: LANES
    ctypedef struct Batch:
        double[LANES] real, imag
    void keep_phases(double* out, const double* z, Py_ssize_t gap, Py_ssize_t n)
    void mix_paths(Batch* channels, const double* phasors, const Batch* gains, Py_ssize_t length)
    void spread(Batch* out, const double* rows, Py_ssize_t count, Py_ssize_t step, Py_ssize_t n)
    void score_user(double* least, double* strength, const Batch* channel, const Batch* beams, Py_ssize_t k,
                    Py_ssize_t users, Py_ssize_t antennas)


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
    cdef Py_ssize_t designs = reflections.shape[0], first = 0, count, d, k, m, n, group, lane
    if (reflections.shape[1] != length or beamformers.shape[0] != designs
            or beamformers.shape[1] != antennas or beamformers.shape[2] != users):
        raise ValueError(
            f"shapes disagree: expected reflections {designs, length} and beamformers {designs, antennas, users}"
        )
    result = np.empty(designs), np.empty((designs, users))
    cdef double[::1] least = result[0]
    cdef double[:, ::1] strengths = result[1]
    cdef const double complex[:, ::1] draws = np.ascontiguousarray(reflections)
    cdef bint shared = beamformers.strides[0] == 0  # the candidates often differ in their reflections alone
    cdef const double complex[:, :, ::1] drawn_beams = np.ascontiguousarray(beamformers[:1] if shared else beamformers)
    # The K N entries of the channels are worked out in groups of LANES. Spare lanes hold zeros or old values.
    cdef Py_ssize_t entries = users * antennas, groups = (entries + LANES - 1) // LANES
    cdef double[::1] memory = np.zeros(2 * LANES * (groups * (length + 2 * LANES) + 2 * length + 1))
    cdef Batch* gains = <Batch*>(<char*>&memory[0] + -<size_t>&memory[0] % 64)  # at the start of a cache line
    cdef Batch* channels = gains + groups * length
    cdef Batch* beams = channels + groups * LANES
    cdef double* phasors = <double*>(beams + groups * LANES)
    cdef double[LANES] batch_least, batch_strengths
    with nogil:
        for k in range(users):
            for n in range(antennas):
                group, lane = (k * antennas + n) // LANES, (k * antennas + n) % LANES
                for m in range(length):
                    gains[group * length + m].real[lane] = paths[k, m, n].real
                    gains[group * length + m].imag[lane] = paths[k, m, n].imag
        while first < designs:
            count = min(designs - first, <Py_ssize_t>LANES)
            if length:
                keep_phases(phasors, <const double*>&draws[first, 0], LANES * length, count * length)
            for group in range(groups):
                mix_paths(channels + group * LANES, phasors, gains + group * length, length)
            if entries and (first == 0 or not shared):
                spread(beams, <const double*>&drawn_beams[first, 0, 0], count, 0 if shared else 2 * entries, entries)
            for d in range(LANES):
                batch_least[d] = INFINITY
            for k in range(users):
                score_user(batch_least, batch_strengths, channels + k * antennas, beams, k, users, antennas)
                for d in range(count):
                    strengths[first + d, k] = batch_strengths[d]
            for d in range(count):
                least[first + d] = batch_least[d]
            first += count
    return result
