cimport cython

from pyirs._ext.workspace cimport Workspace


@cython.final
cdef class Budget(Workspace):
    cdef Py_ssize_t stations, antennas
    cdef Py_ssize_t[::1] station_of
    cdef double[::1] shares, loads, room, multipliers, duals, ones
    cdef bint has_level
    cdef double first_level, level_root, smoothing, gain, excess, sent, load, by_log_gain

    cdef void clear(self) noexcept nogil
    cdef bint find_gain(self, double power, double level_root) noexcept nogil
    cdef double by_load(self, Py_ssize_t antenna, double by_power) noexcept nogil
    cdef double level_curvature(self, double received_curvature, double price) noexcept nogil
    cdef double first_root(self, double level) noexcept nogil
    cdef void sharpen(self, double sharpness) noexcept nogil
