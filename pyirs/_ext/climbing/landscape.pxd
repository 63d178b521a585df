from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.workspace cimport Workspace


cdef class Landscape(Workspace):
    cdef readonly ChannelMap channel_map
    cdef readonly double power
    cdef Py_ssize_t size
    cdef double value, score, scale, work
    cdef bint smoothed

    cdef int start(self, double* x) except -1 nogil
    cdef void sharpen(self, double sharpness) noexcept nogil
    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil
    cdef double power_slope(self) noexcept nogil
    cdef void spread_over_antennas(self, Py_ssize_t k, double by_gain) noexcept nogil
    cdef object matched_beamformers(self, const double* shares, double unit=*)
