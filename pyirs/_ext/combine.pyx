"""The combined channel of a direct link and a surface."""

import numpy as np


def combine(const double complex[:, :] direct not None, const double complex[:, :] incident not None,
            const double complex[:, :] reflected not None, const double complex[:] coefficients not None):
    """``direct + (reflected * coefficients) @ incident``, for shapes (K, N), (M, N), (K, M) and (M,)."""
    cdef Py_ssize_t users = direct.shape[0], antennas = direct.shape[1], elements = coefficients.shape[0], k, m, n
    if (incident.shape[0] != elements or incident.shape[1] != antennas
            or reflected.shape[0] != users or reflected.shape[1] != elements):
        raise ValueError(f"shapes disagree: expected incident {elements, antennas} and reflected {users, elements}")
    result = np.empty((users, antennas), complex)
    cdef double complex[:, ::1] channels = result
    cdef double complex weight
    with nogil:
        for k in range(users):
            for n in range(antennas):
                channels[k, n] = direct[k, n]
            for m in range(elements):
                weight = reflected[k, m] * coefficients[m]
                for n in range(antennas):
                    channels[k, n] = channels[k, n] + weight * incident[m, n]
    return result


def combine_cascade(const double complex[:, :] direct not None, const double complex[:, :, :] cascade not None,
                    const double complex[:] coefficients not None):
    """``direct + coefficients @ cascade``, for shapes (K, N), (K, M, N) and (M,)."""
    cdef Py_ssize_t users = direct.shape[0], antennas = direct.shape[1], elements = coefficients.shape[0], k, m, n
    if cascade.shape[0] != users or cascade.shape[1] != elements or cascade.shape[2] != antennas:
        raise ValueError(f"shapes disagree: expected cascade {users, elements, antennas}")
    result = np.array(direct, order="C")
    cdef double complex[:, ::1] channels = result
    with nogil:
        for k in range(users):
            for m in range(elements):
                for n in range(antennas):
                    channels[k, n] = channels[k, n] + coefficients[m] * cascade[k, m, n]
    return result
