from pyirs._ext.objectives.objective cimport Goal
from pyirs._ext.workspace cimport Workspace


cdef class Scheme(Workspace):
    cdef readonly Py_ssize_t users, listeners, streams, size
    cdef readonly bint successive
    cdef Py_ssize_t[::1] clusters, first_link, listener_of
    cdef double[:, ::1] leaks, received, disturbance, by_received, bend, by_disturbance, disturbance_bend
    cdef double[:, ::1] leaks_back, open_leaks, open_leaks_back
    cdef double[::1] times, by_time, link_rates, multipliers, pressures, ones, softness, wariness
    cdef double[::1] exact_rates, smooth_rates, by_stream_rate, by_signal, signal_bend
    cdef bint divides_time

    cdef void start(self, double* x) noexcept nogil
    cdef void sharpen(self, Goal goal, double sharpness) noexcept nogil
    cdef void set_variables(self, const double* x) noexcept nogil
    cdef void add_user_rates(self, double* rates, const double* stream_rates, double weight) noexcept nogil
    cdef void take_slopes(self, const double* by_rate) noexcept nogil
    cdef void add_gradient(self, const double* by_rate, double* gradient, double* curvature) noexcept nogil
    cdef void disturb(self, const double* noise) noexcept nogil
    cdef void find_rates(self, const double* noise, bint smooth) noexcept nogil
    cdef void differentiate(self, double* by_noise) noexcept nogil
    cdef double least_sinr(self, Py_ssize_t stream) noexcept nogil
    cdef void set_leak(self, Py_ssize_t other, Py_ssize_t stream, double leak, double open_leak) noexcept
