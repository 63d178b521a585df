"""The least rate."""

cimport cython
from libc.math cimport INFINITY, fabs

from pyirs._ext.objectives.objective cimport ObjectiveKernel, unit_at
from pyirs._ext.objectives.softmin cimport soft_min


@cython.final
cdef class MaxMin(ObjectiveKernel):
    """``min_k rates[k] / ratios[k]``. Where rates may be negative, ``least_scale`` keeps the tolerances from
    vanishing."""

    cdef double[::1] ratios, levels, multipliers, duals
    cdef double smoothing, least_scale

    def __cinit__(self, Py_ssize_t users, ratios, double least_scale=1e-140):
        cdef double even = 1 / sum(ratios)
        self.ratios, self.levels, self.least_scale = self.listed(ratios, users), self.reals(users), least_scale
        self.multipliers, self.duals = self.reals(users, even), self.reals(users, even)

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t k
        self.unit = unit_at(self.scale)
        self.smoothing = self.unit / sharpness
        for k in range(self.users):
            self.multipliers[k], self.units[k] = self.duals[k], unit_at(self.ratios[k] * self.scale)

    cdef int exact(self) except -1 nogil:
        cdef Py_ssize_t k
        self.score = INFINITY
        for k in range(self.users):
            if not self.rates[k] / self.ratios[k] >= self.score:
                self.score = self.rates[k] / self.ratios[k]
        self.scale = fabs(self.score) + self.least_scale
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        cdef Py_ssize_t k
        self.value = self.score
        if self.smoothing:
            for k in range(self.users):
                self.levels[k] = self.rates[k] / self.ratios[k]
            self.value = soft_min(&self.levels[0], &self.ratios[0], &self.multipliers[0], self.smoothing, self.users,
                                  &self.duals[0])
        for k in range(self.users):
            self.by_rate[k] = self.duals[k]
        return 0
