"""The weighted geometric mean of the rates."""

cimport cython
from libc.math cimport exp, log

from pyirs._ext.objectives.objective cimport ObjectiveKernel, unit_at


@cython.final
cdef class GeometricMean(ObjectiveKernel):
    """``Π rates[k] ^ weights[k]``, for weights that add up to 1."""

    cdef double[::1] weights

    def __cinit__(self, Py_ssize_t users, weights):
        self.weights = self.listed(weights, users)

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t k
        self.unit = unit_at(self.scale)
        for k in range(self.users):
            self.units[k] = unit_at(self.rates[k] + 0.01 * self.scale)

    cdef int exact(self) except -1 nogil:
        self.smooth(False)
        self.score = self.scale = self.value
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.users):
            total += self.weights[k] * log(self.rates[k] + 1e-140)
        self.value = exp(total)
        for k in range(self.users):
            self.by_rate[k] = self.value * self.weights[k] / (self.rates[k] + 1e-140)
        return 0
