"""The power budgets of stations that send together, or of one user in the uplink."""

cimport cython
from libc.math cimport exp, fabs, log, sqrt

from pyirs._ext.objectives.softmin cimport soft_min


@cython.final
cdef class Budget(Workspace):
    """Finds the ``gain`` on the beams' power at which the most loaded station spends its budget.

    The channels are scaled so that all budgets are alike; ``shares`` holds each station's true share of the whole, and
    ``station_of`` each antenna's station. With several stations the largest load is smoothed, so the beams may pass
    a budget by the factor ``excess``. If ``level`` is not None, a variable u lets them spend only ``exp(−u²)`` of
    their budgets, and ``level`` is that share at the start.
    """

    def __cinit__(self, station_of, shares, level):
        self.stations, self.antennas, self.has_level, self.first_level = len(shares), len(station_of), level is not None, level or 1
        if not self.antennas:
            raise ValueError("shapes disagree: a budget needs antennas")
        self.station_of, self.shares = self.indices(station_of, self.stations), self.listed(shares, self.stations)
        self.loads, self.room, self.ones = self.reals(self.stations), self.reals(self.stations), self.reals(self.stations, 1)
        self.multipliers, self.duals = self.reals(self.stations), self.reals(self.stations, 1.0 / self.stations)

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t station
        for station in range(self.stations):
            self.loads[station] = 0

    cdef bint find_gain(self, double power, double level_root) noexcept nogil:
        """From the ``loads`` of the unscaled beams. False after a wild step, or with no beam at all."""
        cdef Py_ssize_t station
        cdef double most = 0, spent = 0
        self.load = 0
        for station in range(self.stations):
            most, spent = max(most, self.loads[station]), spent + self.shares[station] * self.loads[station]
            self.load += self.loads[station]
        if not 1e-150 < most < 1e150 or spent != spent:
            return False
        self.excess, self.level_root = 1, level_root
        if self.stations > 1:
            for station in range(self.stations):
                self.loads[station] += 1e-30 * most
                self.room[station] = log(most / self.loads[station])
            if self.smoothing:
                self.excess = exp(soft_min(&self.room[0], &self.ones[0], &self.multipliers[0], self.smoothing,
                                           self.stations, &self.duals[0]))
        self.gain = power * self.excess / most * (exp(-min(level_root ** 2, 300.0)) if self.has_level else 1)
        self.sent = self.gain * spent
        return True

    cdef double by_load(self, Py_ssize_t antenna, double by_power) noexcept nogil:
        """The derivative by an antenna's unscaled power, once ``by_log_gain`` is set."""
        cdef Py_ssize_t station = self.station_of[antenna]
        return by_power * self.gain * self.shares[station] - self.by_log_gain * self.duals[station] / self.loads[station]

    cdef double level_curvature(self, double received_curvature, double price) noexcept nogil:
        return 2 * fabs(self.by_log_gain) + (0.02 + self.level_root ** 2) * (received_curvature + 2 * price) + 1e-250

    cdef double first_root(self, double level) noexcept nogil:
        """The u for a level, but not 0, where it would have no slope."""
        return sqrt(max(0.003, -log(level)))

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t station
        self.smoothing = 1 / sharpness
        for station in range(self.stations):
            self.multipliers[station] = self.duals[station]
