"""Phasors and angles of many rays, in any shape."""

import numpy as np

cdef extern from "fading/trigonometry.h" nogil:
    void plain_phasors(void* out, const double* angle, Py_ssize_t n)
    void scaled_phasors(void* out, const double* angle, const double* amplitude, Py_ssize_t n)
    void arctangents(double* angle, const double* y, const double* x, Py_ssize_t n)


cdef const double[::1] flat(values, shape):
    if np.shape(values) != shape:
        raise ValueError(f"the shapes {np.shape(values)} and {shape} disagree")
    return np.ascontiguousarray(values, float).reshape(-1)


def phasors(radians, amplitudes=None):
    """``amplitudes * exp(1j * radians)``."""
    result = np.empty(np.shape(radians), complex)
    cdef const double[::1] angle = flat(radians, result.shape)
    cdef const double[::1] size = None if amplitudes is None else flat(amplitudes, result.shape)
    cdef double complex[::1] out = result.reshape(-1)
    if out.shape[0]:
        with nogil:
            if size is None:
                plain_phasors(&out[0], &angle[0], out.shape[0])
            else:
                scaled_phasors(&out[0], &angle[0], &size[0], out.shape[0])
    return result


def angles(y, x):
    """``arctan2(y, x)``, for components of unit vectors."""
    result = np.empty(np.shape(y))
    cdef const double[::1] rise = flat(y, result.shape), run = flat(x, result.shape)
    cdef double[::1] out = result.reshape(-1)
    if out.shape[0]:
        with nogil:
            arctangents(&out[0], &rise[0], &run[0], out.shape[0])
    return result
