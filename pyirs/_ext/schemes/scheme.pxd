from pyirs._ext.objectives.objective cimport ObjectiveKernel
from pyirs._ext.workspace cimport Workspace


cdef class SchemeKernel(Workspace):
    cdef readonly Py_ssize_t users, listeners, streams, size
    cdef readonly bint successive
    cdef Py_ssize_t[::1] clusters, first_pair, listener_of
    cdef double[:, ::1] leaks, received, interference, by_received, received_curvature, by_interference, interference_curvature
    cdef double[:, ::1] leaks_back, open_leaks, open_leaks_back
    cdef double[::1] times, by_time, pair_rates, multipliers, duals, ones, smoothing, idle_weights
    cdef double[::1] exact_rates, smooth_rates, by_stream_rate, by_signal, signal_curvature
    cdef bint divides_time

    cdef void start(self, double* x) noexcept nogil
    cdef void sharpen(self, ObjectiveKernel objective, double sharpness) noexcept nogil
    cdef void set_variables(self, const double* x) noexcept nogil
    cdef void add_user_rates(self, double* rates, const double* stream_rates, double weight) noexcept nogil
    cdef void take_gradient(self, const double* by_rate) noexcept nogil
    cdef void add_gradient(self, const double* by_rate, double* gradient, double* curvature) noexcept nogil
    cdef void find_interference(self, const double* noise) noexcept nogil
    cdef void find_rates(self, const double* noise, bint smooth) noexcept nogil
    cdef void differentiate(self, double* by_noise) noexcept nogil
    cdef double least_sinr(self, Py_ssize_t stream) noexcept nogil
    cdef void set_leak(self, Py_ssize_t other, Py_ssize_t stream, double leak, double open_leak) noexcept
