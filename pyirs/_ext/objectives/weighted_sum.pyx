"""A weighted sum of the rates, which may be divided by the power that it takes."""

cimport cython

from pyirs._ext.objectives.objective cimport ObjectiveKernel


@cython.final
cdef class WeightedSum(ObjectiveKernel):
    """``Σ weights[k] rates[k] / (1 + power_cost · power + surface_cost · surface_power)``. The largest weight is 1."""

    cdef double[::1] weights
    cdef double power_cost, surface_cost

    def __cinit__(self, Py_ssize_t users, weights, double power_cost=0, double surface_cost=0):
        self.weights, self.power_cost, self.surface_cost = self.listed(weights, users), power_cost, surface_cost
        self.counts_power = power_cost > 0

    cdef int exact(self) except -1 nogil:
        self.smooth(False)
        self.score, self.scale = self.value, self.value + 1e-140
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        cdef Py_ssize_t k
        self.worth, self.value = 1 / (1 + self.power_cost * self.power + self.surface_cost * self.surface_power), 0
        for k in range(self.users):
            self.by_rate[k] = self.worth * self.weights[k]
            self.value += self.by_rate[k] * self.rates[k]
        self.by_power = -self.value * self.worth * self.power_cost
        self.by_surface_power = -self.value * self.worth * self.surface_cost
        return 0
