"""Rates under successive interference cancellation."""

import numpy as np

from libc.math cimport INFINITY, M_LN2, log1p


def sic_rates(const double complex[:, :] channels not None, const double complex[:, :] beamformers not None,
              const Py_ssize_t[:] order not None, double noise, double residual):
    """Each user's rate, for shapes (K, N), (N, K) and (K,). ``pyirs.model.rates.noma_rates`` has the formula."""
    cdef Py_ssize_t users = channels.shape[0], antennas = channels.shape[1], decoder, place, n
    if beamformers.shape[0] != antennas or beamformers.shape[1] != users or order.shape[0] != users:
        raise ValueError(f"shapes disagree: expected beamformers {antennas, users} and order {(users,)}")
    for place in range(users):
        if not 0 <= order[place] < users:
            raise ValueError(f"order holds {order[place]}, which is not one of the {users} users")
    result = np.zeros((3, users))
    cdef double[:, ::1] rows = result
    cdef Py_ssize_t RATE = 0, RECEIVED = 1, CANCELLED = 2
    cdef double complex amplitude
    cdef double earlier, later, sinr
    with nogil:
        for place in range(users):
            rows[RATE, place] = INFINITY
        for decoder in range(users):
            earlier = later = 0
            for place in range(users):
                amplitude = 0
                for n in range(antennas):
                    amplitude += channels[order[decoder], n] * beamformers[n, order[place]]
                rows[RECEIVED, place] = amplitude.real * amplitude.real + amplitude.imag * amplitude.imag
                rows[CANCELLED, place] = earlier
                earlier += rows[RECEIVED, place]
            for place in range(users - 1, -1, -1):
                sinr = rows[RECEIVED, place] / (later + residual * rows[CANCELLED, place] + noise)
                if place <= decoder and (sinr < rows[RATE, order[place]] or sinr != sinr):
                    rows[RATE, order[place]] = sinr
                later += rows[RECEIVED, place]
        for place in range(users):
            rows[RATE, place] = log1p(rows[RATE, place]) / M_LN2
    return result[RATE]
