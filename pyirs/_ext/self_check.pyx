"""Finds out whether the compiler kept the arithmetic as written. It runs at import, so it does without NumPy."""

from libc.math cimport INFINITY, NAN, cos, fabs, isfinite, sin

cdef extern from "vector.h" nogil:
    double nearest_whole(double x)
    void unit_phasors(double* phasor, const double* angle, Py_ssize_t n)

cdef enum:
    ANGLES = 16


def fault():
    """What this build gets wrong, or None."""
    # Volatile, or the compiler would work out the answers itself, by other rules than the kernels'.
    cdef volatile double step = 2.7, nan = NAN, infinity = INFINITY
    cdef double unknown = nan
    cdef double[ANGLES] angles
    cdef double[2 * ANGLES] phasors
    cdef int m
    if unknown == unknown or isfinite(nan) or isfinite(infinity):
        return "they overlook NaN and infinity"
    if nearest_whole(step) != 3:
        return "they round wrongly"
    for m in range(ANGLES):
        angles[m] = step * (m - ANGLES // 2)
    unit_phasors(phasors, angles, ANGLES)
    for m in range(ANGLES):
        if not fabs(phasors[2 * m] - cos(angles[m])) + fabs(phasors[2 * m + 1] - sin(angles[m])) < 1e-12:
            return "their sines and cosines are off"
    return None
