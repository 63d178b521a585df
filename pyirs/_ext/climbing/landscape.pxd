from pyirs._ext.paths cimport Paths

cdef enum:  # the rows of Landscape.own
    POINT, GRADIENT, CURVATURE


cdef class Landscape:
    cdef readonly Paths paths
    cdef readonly double power
    cdef Py_ssize_t size
    cdef double[:, ::1] own
    cdef double score, scale
    cdef bint smoothed

    cdef void start(self) noexcept nogil
    cdef void sharpen(self, double sharpness) noexcept nogil
    cdef double evaluate(self, bint with_gradient) noexcept nogil
    cdef void spread_over_antennas(self, Py_ssize_t k, double by_gain) noexcept nogil
    cdef object matched_beamformers(self, const double* shares)
