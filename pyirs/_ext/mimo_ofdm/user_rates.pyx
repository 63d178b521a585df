"""From the messages' rates on each subcarrier to each user's mean rate, with any shares of time or of a common rate."""

import numpy as np

cimport cython
from libc.math cimport fabs, sqrt

from pyirs._ext.objectives.objective cimport unit_at


@cython.final
cdef class UserRates(Workspace):
    """With (F, K) ``first_shares``, the variables x give ``shares = x² / Σ x²`` within each cell and subcarrier.

    Where the receivers have a further message for each cell, these are shares of its rate. Otherwise they are of time.
    """

    def __cinit__(self, Receivers receivers not None, cell_of, const double[:, :] first_shares):
        cdef Py_ssize_t count = receivers.subcarriers, users = receivers.users, f, k
        self.receivers, self.common = receivers, receivers.messages > users
        self.cell_of = self.indices(cell_of, receivers.messages - users if self.common else users)
        if len(cell_of) != users or (self.common if first_shares is None else first_shares.shape[0] != count or first_shares.shape[1] != users):
            raise ValueError(f"shapes disagree: expected a cell and shares for each of {users} users")
        self.size = 0 if first_shares is None else count * users
        self.first_shares, self.shares, self.totals = self.table(count, users), self.table(count, users), self.table(count, users)
        self.by_share, self.mean_gradient = self.reals(users), self.reals(users)
        for f in range(count if self.size else 0):
            for k in range(users):
                self.first_shares[f, k] = first_shares[f, k]

    def present_shares(self):
        return np.array([[self.shares[f, k] for k in range(self.shares.shape[1])] for f in range(self.shares.shape[0])])

    cdef void start(self, double* x) noexcept nogil:
        cdef Py_ssize_t i, users = self.receivers.users
        for i in range(self.size):
            x[i] = sqrt(self.first_shares[i // users, i % users])

    cdef void set_variables(self, const double* x) noexcept nogil:
        cdef Py_ssize_t f, k, users = self.receivers.users
        for f in range(self.size // users):
            for k in range(users):
                self.totals[f, k] = 0
            for k in range(users):
                self.totals[f, self.cell_of[k]] += x[f * users + k] ** 2 + 1e-60
            for k in range(users):
                self.shares[f, k] = (x[f * users + k] ** 2 + 1e-60) / self.totals[f, self.cell_of[k]]
                if not self.common:
                    self.receivers.times[f, k] = self.shares[f, k]

    cdef void add_up(self, double* rates, bint smooth) noexcept nogil:
        cdef Py_ssize_t f, k, users = self.receivers.users
        cdef const double* own
        for k in range(users):
            rates[k] = 0
        for f in range(self.receivers.subcarriers):
            own = &self.receivers.smooth_rates[f, 0] if smooth else &self.receivers.exact_rates[f, 0]
            for k in range(users):
                rates[k] += (own[k] + (self.shares[f, k] * own[users + self.cell_of[k]] if self.common else 0)) / self.receivers.subcarriers

    cdef void differentiate(self, const double* by_rate, const double* x, double* gradient, double* curvature) noexcept nogil:
        """From the derivatives by the users' rates through the receivers, and to the shares' variables."""
        cdef Py_ssize_t f, k, users = self.receivers.users, count = self.receivers.subcarriers
        cdef double mean, total, rate, alone, stiffness
        for f in range(count):
            for k in range(self.receivers.messages):
                self.receivers.by_rate[f, k] = by_rate[k] / count if k < users else 0
            for k in range(users if self.common else 0):
                self.receivers.by_rate[f, users + self.cell_of[k]] += by_rate[k] / count * self.shares[f, k]
        self.receivers.differentiate()
        for f in range(self.size // users):
            for k in range(users):
                self.mean_gradient[k] = 0
            for k in range(users):
                self.by_share[k] = (by_rate[k] / count * self.receivers.smooth_rates[f, users + self.cell_of[k]] if self.common
                                    else self.receivers.by_time[f, k])
                self.mean_gradient[self.cell_of[k]] += self.shares[f, k] * self.by_share[k]
            for k in range(users):
                mean, total = self.mean_gradient[self.cell_of[k]], self.totals[f, self.cell_of[k]]
                alone = fabs(self.receivers.smooth_rates[f, users + self.cell_of[k]] if self.common
                             else self.receivers.smooth_rates[f, k] / self.shares[f, k])
                rate = alone * self.shares[f, k]
                stiffness = (fabs(by_rate[k]) / count + self.receivers.idle_weights[k]) * unit_at(alone) ** 2 * (1 + alone * rate / unit_at(rate) / count)
                gradient[f * users + k] = 2 * x[f * users + k] * (self.by_share[k] - mean) / total
                curvature[f * users + k] = (2 * fabs(self.by_share[k] - mean) + 0.2 * fabs(mean) + 4 * stiffness) / total + 1e-250
