from libc.math cimport expm1

from pyirs._ext.workspace cimport Workspace


cdef class ObjectiveKernel(Workspace):
    cdef readonly Py_ssize_t users
    cdef readonly bint counts_power, sees_received
    cdef double[::1] rates, by_rate, units
    cdef double[:, ::1] received, by_received
    cdef double power, surface_power, by_power, by_surface_power
    cdef double value, score, scale, worth, unit

    cdef void sharpen(self, double sharpness) noexcept nogil
    cdef int exact(self) except -1 nogil
    cdef int smooth(self, bint with_gradient) except -1 nogil


cdef inline double unit_at(double rate) noexcept nogil:
    """The rate that a factor of e in SINR is worth."""
    return -expm1(-rate) + 1e-140


cdef inline double unmet(double shortfall) noexcept nogil:
    """The score of a design that misses a demand or a budget: below all others, and lower the more it misses."""
    return -1e200 * (1e-12 + min(shortfall, 1e50))


cdef inline bint is_met(double score) noexcept nogil:
    return score > -1e150
