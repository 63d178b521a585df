cimport cython

from pyirs._ext.paths cimport Paths

cdef enum:  # the matrices in Precoder.m
    ROWS  # H, (K, N)
    FACTOR  # Cholesky factor of H H^H + D, (K, K)
    TARGETS, TARGET_SLOPES  # A, (K, S)
    WEIGHTS  # B = (H H^H + D)^-1 A, (K, S)
    BEAMS, BEAM_SLOPES  # V = W^H = B^H H, (S, N)
    HEARD, HEARD_SLOPES  # Y = H W, (K, S)
    ROW_SLOPES


@cython.final
cdef class Precoder:
    cdef Paths paths
    cdef Py_ssize_t users, antennas, streams
    cdef double complex[:, :, ::1] m
    cdef double[::1] loading
    cdef double power

    cdef void read_channels(self) noexcept nogil
    cdef void forward(self) noexcept nogil
    cdef void hear(self) noexcept nogil
    cdef double beam_power(self, Py_ssize_t t) noexcept nogil
    cdef void backward(self, double by_power) noexcept nogil
    cdef void fit_targets(self) noexcept nogil
    cdef void _factor(self, bint loaded) noexcept nogil
    cdef void _solve(self, Py_ssize_t out, Py_ssize_t given) noexcept nogil
    cdef void _inner(self, Py_ssize_t out, Py_ssize_t beams) noexcept nogil
    cdef void _add_beams(self, Py_ssize_t out, double sign, Py_ssize_t weights) noexcept nogil
    cdef void _add_rows(self, Py_ssize_t weights, Py_ssize_t beams) noexcept nogil
