from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.workspace cimport Workspace


cdef class Precoder(Workspace):
    cdef ChannelMap channel_map
    cdef Py_ssize_t first_antenna, antennas, anchors, streams, size
    cdef Py_ssize_t[::1] user_of, stream_of
    cdef bint has_free_part
    cdef double complex[:, ::1] channels, channel_gradient, factor, weights, target_gradient, beams, beam_gradient, unit_beams
    cdef double[::1] loading

    cdef void read_channels(self) noexcept nogil
    cdef void factor_gram(self, bint loaded) noexcept nogil
    cdef void precode(self, const double* x) noexcept nogil
    cdef void precode_back(self, double* gradient) noexcept nogil
    cdef void fit(self, double* x) noexcept nogil
    cdef void find_unit_beams(self) noexcept nogil
    cdef double beam_power(self, Py_ssize_t stream) noexcept nogil
