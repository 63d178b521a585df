cimport cython

from pyirs._ext.workspace cimport Workspace


@cython.final
cdef class Chain(Workspace):
    cdef list landscapes
    cdef Py_ssize_t count, surface_size, size
    cdef Py_ssize_t[::1] starts
    cdef double[::1] weights, more_gradient, more_curvature
    cdef double value, score, scale, work
    cdef bint smoothed

    cdef void move_surfaces(self, const double* x) noexcept nogil
    cdef int start(self, double* x) except -1 nogil
    cdef void sharpen(self, double sharpness, double least_scale) noexcept nogil
    cdef void hold_surfaces(self, bint held) noexcept nogil
    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil
    cdef void surface_gradient(self, const double* x, double* gradient, double* curvature) noexcept nogil
