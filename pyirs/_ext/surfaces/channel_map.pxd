cimport cython

from pyirs._ext.workspace cimport Workspace


cdef class Coupling(Workspace):
    cdef list surfaces

    cdef void forward(self) noexcept nogil
    cdef void linearize(self) noexcept nogil
    cdef void restore(self) noexcept nogil


@cython.final
cdef class ChannelMap(Workspace):
    cdef readonly Py_ssize_t users, antennas, size
    cdef readonly list surfaces, mean_gains, direct_gains
    cdef readonly bint amplifies, stepped, dense_hessian
    cdef Coupling coupling
    cdef Py_ssize_t count
    cdef Py_ssize_t[::1] starts
    cdef double complex[:, ::1] direct, channels, channel_gradient
    cdef double[::1] noise, by_noise, scratch

    cdef bint held

    cdef void forward(self, const double* x) noexcept nogil
    cdef void backward(self, const double* x, double* gradient, double* curvature) noexcept nogil
    cdef void linearize(self, const double* x) noexcept nogil
    cdef void recentre(self, double* x) noexcept nogil
    cdef double gain(self, Py_ssize_t k) noexcept nogil
    cdef void _align(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil
    cdef object _start(self)
