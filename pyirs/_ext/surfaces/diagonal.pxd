from libc.math cimport M_PI, floor

from pyirs._ext.surfaces.surface cimport SurfaceKernel


cdef class Diagonal(SurfaceKernel):
    cdef Py_ssize_t[::1] side_of
    cdef double complex[:, ::1] coefficients, coefficient_gradient
    cdef double complex[:, ::1] objective_gradient  # the part of an objective that reads the coefficients itself
    cdef bint reads_objective, has_objective_gradient  # whether that array exists, and is yet to be added

    cdef void reflect(self, const double* x, Py_ssize_t first, Py_ssize_t count) noexcept nogil
    cdef void find_coefficient_gradient(self) noexcept nogil


cdef inline double nearest_level(double angle, double levels) noexcept nogil:
    return 2 * M_PI / levels * floor(angle * levels / (2 * M_PI) + 0.5) if levels else angle
