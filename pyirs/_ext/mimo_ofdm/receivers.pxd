cimport cython

from pyirs._ext.objectives.objective cimport ObjectiveKernel
from pyirs._ext.workspace cimport Workspace


@cython.final
cdef class Receivers(Workspace):
    cdef Py_ssize_t subcarriers, users, messages, streams, antennas, widest, most_streams, pairs
    cdef Py_ssize_t[::1] first_stream, message_of, first_antenna, size_of, first_pair, decoder_of
    cdef double[:, ::1] leaks, masks, times, by_time, exact_rates, smooth_rates, by_rate, objective_by_rate, objective_by_time
    cdef double[:, ::1] antenna_curvature, stream_curvature
    cdef double[::1] pair_rates, multipliers, duals, ones, smoothing, idle_weights, zeros, diagonal
    cdef double complex[:, ::1] heard, heard_gradient, noise, by_noise, covariance, filters, directions
    cdef bint masked, coloured

    cdef void find_rates(self, double gain, bint smooth) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef void sharpen(self, ObjectiveKernel objective, double sharpness) noexcept nogil
    cdef double _decode(self, Py_ssize_t f, Py_ssize_t t, Py_ssize_t pair, double gain) noexcept nogil
    cdef void _decode_back(self, Py_ssize_t f, Py_ssize_t t, Py_ssize_t pair, double weight, double size_weight) noexcept nogil
