"""Least rates (``min_rate``), beside any other objective."""

cimport cython
from libc.math cimport log

from pyirs._ext.objectives.objective cimport ObjectiveKernel, unit_at, unmet

cdef double CUSHION = 1e-5  # demands are aimed at from this share above, so that the last iterates meet them
cdef double FLOOR = 1e-4  # below this share of a demand the logarithm goes on straight, since a secrecy rate may be negative


@cython.final
cdef class MinRates(ObjectiveKernel):
    """The ``inner`` objective subject to ``rates[k] ≥ demands[k]``. The smooth value is the augmented Lagrangian.

    A shortfall is measured as ``demand · log(rate / demand)``. The rate itself has no slope once a stream is silent, so
    a penalty on that would let a stream die in the first stage, and never bring it back.
    """

    cdef ObjectiveKernel inner
    cdef double[::1] demands, multipliers, duals, stiffness

    def __cinit__(self, Py_ssize_t users, ObjectiveKernel inner not None, demands):
        if inner.users != users or inner.sees_received:
            raise ValueError(f"shapes disagree: expected an objective of the rates of {users} users")
        self.inner, self.demands, self.counts_power = inner, self.listed(demands, users), inner.counts_power
        self.multipliers, self.duals, self.stiffness = self.reals(users), self.reals(users), self.reals(users)
        self.rates = inner.rates

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t k
        self.inner.scale = self.scale
        self.inner.sharpen(sharpness)
        self.unit = self.inner.unit
        for k in range(self.users):
            self.multipliers[k] = self.duals[k]
            self.units[k] = unit_at(self.demands[k]) if self.demands[k] else self.unit
            self.stiffness[k] = self.worth * sharpness * (self.unit / self.units[k]) / self.units[k]

    cdef int exact(self) except -1 nogil:
        cdef Py_ssize_t k
        cdef double shortfall = 0
        self.inner.power, self.inner.surface_power = self.power, self.surface_power
        self.inner.exact()
        self.scale, self.worth = self.inner.scale, self.inner.worth
        for k in range(self.users):
            shortfall += max(0.0, self.demands[k] - self.rates[k])
            self.scale = max(self.scale, self.worth * min(self.demands[k], self.inner.unit))
        self.score = unmet(shortfall) if shortfall else self.inner.score
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        cdef Py_ssize_t k
        cdef double excess, aim, rate, slope
        self.inner.power, self.inner.surface_power = self.power, self.surface_power
        self.inner.smooth(with_gradient)
        self.value, self.by_power, self.by_surface_power = self.inner.value, self.inner.by_power, self.inner.by_surface_power
        for k in range(self.users):
            slope = 1
            if self.demands[k] and self.stiffness[k]:
                aim = self.demands[k] * (1 + CUSHION)
                rate = min(max(self.rates[k], FLOOR * aim), aim)
                slope = aim / rate
                excess = aim * log(rate / aim) + slope * (self.rates[k] - rate)
                self.duals[k] = max(0.0, self.multipliers[k] - excess * self.stiffness[k])
                self.value -= (self.duals[k] ** 2 - self.multipliers[k] ** 2) / (2 * self.stiffness[k])
            self.by_rate[k] = self.inner.by_rate[k] + slope * self.duals[k]
        return 0
