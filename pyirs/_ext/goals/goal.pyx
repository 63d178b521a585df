"""From the users' rates to one number, both exactly and smoothed by the method of multipliers."""

cimport cython
from libc.math cimport INFINITY, expm1

from pyirs._ext.workspace cimport real_rows

cdef double CUSHION = 1e-5  # demands are aimed at from this share above, so that the last iterates meet them


@cython.final
cdef class Goal:
    """``min_k R_k / demands[k]`` if ``weights`` is None, else ``Σ weights[k] R_k`` subject to ``R_k ≥ demands[k]``.

    The largest weight is 1. A common rate, if there is one, is granted to the users in the best way.
    """

    def __cinit__(self, Py_ssize_t users, demands, weights):
        cdef Py_ssize_t k
        cdef double total = sum(demands)
        if users < 1 or len(demands) != users or weights is not None and len(weights) != users:
            raise ValueError(f"shapes disagree: expected demands and weights for {users} users")
        self.users, self.max_min = users, weights is None
        self.table = real_rows(SOFTNESS + 1, users)
        for k in range(users):
            self.table[DEMAND, k] = demands[k]
            if self.max_min:
                self.table[MULTIPLIER, k] = 1 / total
            else:
                self.table[WEIGHT, k] = weights[k]
        self.softness = INFINITY  # until the first sharpen

    cdef void sharpen(self, double sharpness) noexcept nogil:
        """Updates the multipliers and the softness. A unit is the rate that a factor of e in SINR is worth."""
        cdef Py_ssize_t k
        cdef double demand
        for k in range(self.users if self.softness < INFINITY else 0):
            self.table[MULTIPLIER, k] = self.table[PRESSURE, k]
        self.unit = -expm1(-self.scale)
        self.softness = self.unit / sharpness
        for k in range(self.users):
            demand = self.table[DEMAND, k] * (self.scale if self.max_min else 1)
            self.table[UNIT, k] = -expm1(-demand) + 1e-140 if demand else self.unit
            self.table[SOFTNESS, k] = self.softness * (self.table[UNIT, k] / self.unit) ** 2

    cdef double exact(self, double common) noexcept nogil:
        """The true objective; for a sum whose demands are not met, the negative shortfall. Sets GRANT and ``scale``."""
        cdef Py_ssize_t k, favourite = 0
        cdef double level, total = 0
        if self.max_min:
            for k in range(self.users):
                self.table[FLOOR, k] = self.table[RATE, k] / self.table[DEMAND, k]
            level = water_level(&self.table[FLOOR, 0], &self.table[DEMAND, 0], common, self.users)
            for k in range(self.users):
                self.table[GRANT, k] = self.table[DEMAND, k] * max(0.0, level - self.table[FLOOR, k])
            self.scale = level + 1e-140
            return level
        self.scale = 1e-140
        for k in range(self.users):
            self.table[GRANT, k] = max(0.0, self.table[DEMAND, k] - self.table[RATE, k])
            common -= self.table[GRANT, k]
            total += self.table[WEIGHT, k] * (self.table[RATE, k] + self.table[GRANT, k])
            self.scale = max(self.scale, self.table[DEMAND, k])
            if self.table[WEIGHT, k] > self.table[WEIGHT, favourite]:
                favourite = k
        self.table[GRANT, favourite] += max(0.0, common)
        self.scale = max(self.scale, total + max(0.0, common))
        return total + common if common >= 0 else common

    cdef double smooth(self, double common) noexcept nogil:
        """The augmented Lagrangian. Sets SLOPE and ``common_slope``, its derivatives by the rates."""
        cdef Py_ssize_t k
        cdef double level, value
        if self.max_min:
            for k in range(self.users):
                self.table[EXCESS, k] = self.table[RATE, k] / self.table[DEMAND, k]
                self.table[FLOOR, k] = self.table[EXCESS, k] - self.softness * self.table[MULTIPLIER, k]
            if common > 0:
                level = water_level(&self.table[FLOOR, 0], &self.table[DEMAND, 0], common, self.users)
                for k in range(self.users):
                    self.table[EXCESS, k] += max(0.0, level - self.table[FLOOR, k])
            value = soft_min(&self.table[EXCESS, 0], &self.table[DEMAND, 0], &self.table[MULTIPLIER, 0],
                             self.softness, self.users, &self.table[PRESSURE, 0])
        else:
            value = self._smooth_sum(common)
        self.common_slope = 0
        for k in range(self.users):
            self.table[SLOPE, k] = self.table[WEIGHT, k] + self.table[PRESSURE, k]
            self.common_slope = max(self.common_slope, self.table[SLOPE, k])
        return value

    cdef double _smooth_sum(self, double common) noexcept nogil:
        cdef Py_ssize_t k
        cdef double level, grant, value = common  # what no demand needs goes to a user of weight 1
        for k in range(self.users):  # minus what one more nat is worth to each user
            self.table[EXCESS, k] = self.table[RATE, k] - self.table[DEMAND, k] * (1 + CUSHION)
            self.table[FLOOR, k] = (self.table[EXCESS, k] / self.table[SOFTNESS, k]
                                    - self.table[MULTIPLIER, k] - self.table[WEIGHT, k])
        level = min(-1.0, water_level(&self.table[FLOOR, 0], &self.table[SOFTNESS, 0], common, self.users))
        for k in range(self.users):
            grant = self.table[SOFTNESS, k] * max(0.0, level - self.table[FLOOR, k])
            self.table[PRESSURE, k] = max(0.0, -max(level, self.table[FLOOR, k]) - self.table[WEIGHT, k])
            value += self.table[WEIGHT, k] * (self.table[RATE, k] + grant) - grant
            value -= self.table[SOFTNESS, k] / 2 * (self.table[PRESSURE, k] ** 2 - self.table[MULTIPLIER, k] ** 2)
        return value


cdef double soft_min(const double* values, const double* widths, const double* centre, double softness,
                     Py_ssize_t count, double* weights) noexcept nogil:
    """The least ``Σ widths (weights values + softness (weights − centre)² / 2)`` for weights ≥ 0, ``Σ widths weights = 1``.

    It is at least the minimum of the values, and equal to it once ``centre`` holds the Lagrange multipliers.
    """
    cdef Py_ssize_t i
    cdef double least = INFINITY, total = 0
    for i in range(count):
        least = min(least, values[i])
    for i in range(count):
        weights[i] = (values[i] - least) / softness - centre[i]
    cdef double level = water_level(weights, widths, 1, count)
    for i in range(count):
        weights[i] = max(0.0, level - weights[i])
        total += widths[i] * (weights[i] * (values[i] - least) + softness / 2 * (weights[i] - centre[i]) ** 2)
    return least + total


cdef double water_level(const double* floors, const double* widths, double volume, Py_ssize_t count) noexcept nogil:
    """The level L with ``Σ widths max(0, L − floors) = volume``, by Newton's method from above."""
    cdef Py_ssize_t i, lowest = 0
    cdef double width, filled, level
    for i in range(count):
        if floors[i] < floors[lowest]:
            lowest = i
    level = floors[lowest] + volume / widths[lowest]
    for _ in range(count if volume > 0 else 0):
        width, filled = 0, volume
        for i in range(count):
            if floors[i] <= level:
                width += widths[i]
                filled += widths[i] * floors[i]
        if not (width > 0 and filled / width < level):
            break
        level = filled / width
    return level
