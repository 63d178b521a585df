"""Ideal and B-bit elements."""

from libc.math cimport M_PI

from pyirs._ext.surfaces.diagonal cimport nearest_level
from pyirs._ext.vector cimport aligning_angles, raise_floor, scatter, turning_gradient, unit_phasors


cdef class Phases(Diagonal):
    """``c = exp(j x)``, in the end on one of ``levels`` even steps, or anywhere if that is 0.

    To first order an element adds ``|partial| cos(x − best)`` to the objective, so ``|partial|`` estimates its
    curvature.
    """

    def __cinit__(self, links, Py_ssize_t levels, *arguments, **options):
        self.size, self.levels, self.stepped, self.moves = self.width, levels, levels > 0, min(levels - 1, 2)

    cdef void reflect(self, const double* x, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        unit_phasors(&self.coefficients[0, first], x + first, count)

    cdef void backward(self, const double* x, const double* by_noise, double* gradient, double* curvature) noexcept nogil:
        self.find_coefficient_gradient()
        turning_gradient(gradient, curvature, &self.coefficient_gradient[0, 0], &self.coefficients[0, 0], self.width)
        raise_floor(curvature, 0.2, self.width)

    cdef void align(self, double* x) noexcept nogil:
        self.find_coefficient_gradient()
        aligning_angles(x, &self.coefficient_gradient[0, 0], self.width)

    cdef void round(self, double* x, double* free, double turn, double shake, Py_ssize_t seed) noexcept nogil:
        cdef Py_ssize_t m
        cdef double step = 2 * M_PI / (self.levels or 4)
        for m in range(self.width):
            x[m] = nearest_level(x[m] + step * (turn + shake * scatter(seed, m)), self.levels)
            free[m] = not self.levels

    cdef bint move(self, double* x, Py_ssize_t element, Py_ssize_t choice) noexcept nogil:
        """One level up, or one down."""
        x[element] += (1 - 2 * choice) * 2 * M_PI / (self.levels or 8)
        return True
