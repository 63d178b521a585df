cimport cython

cdef enum:  # the blocks of Paths.h
    DIRECT, CHANNELS, SLOPES


@cython.final
cdef class Paths:
    cdef readonly Py_ssize_t users, antennas, elements
    cdef readonly list mean_gains, dark_elements
    cdef Py_ssize_t width, user_stride, curve_count
    cdef double complex[:, :, ::1] h
    cdef double[:, ::1] rows
    cdef const double[:, ::1] curves
    cdef const Py_ssize_t[::1] curve_ends

    cdef void forward(self, const double* phases) noexcept nogil
    cdef void pull_back(self, double* gradient, double* curvature) noexcept nogil
    cdef double complex coefficient(self, Py_ssize_t m, double phase) noexcept nogil
    cdef void add_element(self, Py_ssize_t m, double complex change) noexcept nogil
    cdef double gain(self, Py_ssize_t k) noexcept nogil
    cdef double _amplitude(self, Py_ssize_t m, double phase, double* slope) noexcept nogil
    cdef void _combine(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef void _gather(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil
    cdef Py_ssize_t _right(self, Py_ssize_t k) noexcept nogil
