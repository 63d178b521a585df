"""The combined channel of a direct link and a surface."""

cimport numpy as cnp

cnp.import_array()

cdef enum:
    BLOCK = 128  # elements taken at a time, so that a column of incident stays in the cache


def combine(const double complex[:, :] direct not None, const double complex[:, :] incident not None,
            const double complex[:, :] reflected not None, const double complex[:] coefficients not None):
    """``direct + (reflected * coefficients) @ incident``, for shapes (K, N), (M, N), (K, M) and (M,)."""
    cdef Py_ssize_t users = direct.shape[0], antennas = direct.shape[1], elements = coefficients.shape[0], k, m, n
    if (incident.shape[0] != elements or incident.shape[1] != antennas
            or reflected.shape[0] != users or reflected.shape[1] != elements):
        raise ValueError(f"shapes disagree: expected incident {elements, antennas} and reflected {users, elements}")
    result = _empty(users, antennas)
    cdef double complex[:, ::1] channels = result
    cdef double complex[BLOCK] weights
    cdef Py_ssize_t block, start, length
    cdef double complex total
    with nogil:
        for k in range(users):
            for n in range(antennas):
                channels[k, n] = direct[k, n]
            for block in range((elements + BLOCK - 1) // BLOCK):
                start = block * BLOCK
                length = min(<Py_ssize_t>BLOCK, elements - start)
                for m in range(length):
                    weights[m] = reflected[k, start + m] * coefficients[start + m]
                for n in range(antennas):
                    total = 0
                    for m in range(length):
                        total += weights[m] * incident[start + m, n]
                    channels[k, n] = channels[k, n] + total
    return result


def combine_cascade(const double complex[:, :] direct not None, const double complex[:, :, :] cascade not None,
                    const double complex[:] coefficients not None):
    """``direct + coefficients @ cascade``, for shapes (K, N), (K, M, N) and (M,)."""
    cdef Py_ssize_t users = direct.shape[0], antennas = direct.shape[1], elements = coefficients.shape[0], k, m, n
    if cascade.shape[0] != users or cascade.shape[1] != elements or cascade.shape[2] != antennas:
        raise ValueError(f"shapes disagree: expected cascade {users, elements, antennas}")
    result = _empty(users, antennas)
    cdef double complex[:, ::1] channels = result
    cdef double complex total
    with nogil:
        for k in range(users):
            for n in range(antennas):
                total = direct[k, n]
                for m in range(elements):
                    total += coefficients[m] * cascade[k, m, n]
                channels[k, n] = total
    return result


cdef object _empty(Py_ssize_t users, Py_ssize_t antennas):
    cdef cnp.npy_intp[2] shape = [users, antennas]
    return cnp.PyArray_EMPTY(2, shape, cnp.NPY_CDOUBLE, 0)
