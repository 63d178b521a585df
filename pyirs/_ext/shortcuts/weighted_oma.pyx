"""OMA for a weighted sum rate with demands, with the best time shares and powers built in."""

import numpy as np

cimport cython
from libc.math cimport exp, log, log1p

from pyirs._ext.balanced_oma cimport find_slot_rate
from pyirs._ext.landscape cimport Landscape
from pyirs._ext.paths cimport Paths
from pyirs._ext.workspace cimport real_rows

cdef enum:  # each allocation is a row of time shares and a row of power shares
    DEMAND, WEIGHT, GAIN, SLOT_RATE, SLOT_SNR
    CHEAP = 5  # at a price whose allocation leaves power over
    DEAR = 7  # at a price whose allocation needs too much
    MIXED = 9


@cython.final
cdef class WeightedOMA(Landscape):
    """The highest ``Σ weights[k] R_k`` with ``R_k ≥ demands[k]``; where there is none, ``−log`` of the power needed.

    A price of time fixes the rate x_k within each slot, as in ``BalancedOMA``. Each user gets the time that its
    demand takes, and the rest goes to the user with the highest ``weights g e^−x``. The power rises with the price,
    in jumps where that user changes, so bisection brackets the budget and the two ends are mixed to spend it.
    """

    cdef double[:, ::1] table
    cdef double log_price, power_price

    def __cinit__(self, Paths paths not None, demands, weights):
        cdef Py_ssize_t k
        if len(demands) != paths.users or len(weights) != paths.users:
            raise ValueError(f"shapes disagree: expected demands and weights for {paths.users} users")
        self.table = real_rows(MIXED + 2, paths.users)
        for k in range(paths.users):
            self.table[DEMAND, k], self.table[WEIGHT, k] = demands[k] * (1 + 1e-12), weights[k]

    cdef double evaluate(self, bint with_gradient) noexcept nogil:
        cdef Py_ssize_t users = self.paths.users, k
        cdef double cheap = 0, dear = 1, blend
        for k in range(users):
            self.table[GAIN, k] = self.power * self.paths.gain(k)
        self.bracket(&cheap, &dear)
        blend = (1 - cheap) / (dear - cheap) if cheap > 0 else 1
        self.score = 0
        for k in range(users):
            self.table[MIXED, k] = blend * self.table[DEAR, k] + (1 - blend) * self.table[CHEAP, k]
            self.table[MIXED + 1, k] = blend * self.table[DEAR + 1, k] + (1 - blend) * self.table[CHEAP + 1, k]
            self.score += self.table[WEIGHT, k] * self.table[MIXED, k] * log1p(
                self.table[MIXED + 1, k] * self.table[GAIN, k] / (self.table[MIXED, k] + 1e-300)
            )
        self.scale = self.score
        if not cheap > 0:
            self.score, self.scale, self.power_price = -log(dear), 1, 1 / dear
        for k in range(users if with_gradient else 0):
            self.spread_over_antennas(k, self.power_price * self.table[MIXED + 1, k] / self.table[GAIN, k])
        return self.score

    cdef void bracket(self, double* cheap, double* dear) noexcept nogil:
        """Fills CHEAP and DEAR and gives their powers, stepping out from the last price and then halving."""
        cdef Py_ssize_t k, side
        cdef double low = -340, high = 340, stride = 0.01, power
        for _ in range(60):
            power = self.allocate(exp(self.log_price))
            side = CHEAP if power < 1 else DEAR
            if side == CHEAP:
                low, cheap[0] = self.log_price, power
            else:
                high, dear[0] = self.log_price, power
            for k in range(self.paths.users if power > 0 else 0):
                self.table[side, k], self.table[side + 1, k] = self.table[MIXED, k], self.table[MIXED + 1, k]
            if high - low < 1e-6:  # the mix is then off by about 1e-12
                break
            stride = min(4 * stride, (high - low) / 2)
            self.log_price += stride if side == CHEAP else -stride

    cdef double allocate(self, double price) noexcept nogil:
        """Fills MIXED and returns its power, or 0 if the demands take more than the whole frame."""
        cdef Py_ssize_t k, favourite = 0
        cdef double worth, spare = 1, power = 0
        self.power_price = 0
        for k in range(self.paths.users):
            find_slot_rate(price * self.table[GAIN, k], &self.table[SLOT_RATE, k], &self.table[SLOT_SNR, k])
            self.table[MIXED, k] = self.table[DEMAND, k] / (self.table[SLOT_RATE, k] + 1e-200)
            spare -= self.table[MIXED, k]
            worth = self.table[WEIGHT, k] * self.table[GAIN, k] / (1 + self.table[SLOT_SNR, k])
            if worth > self.power_price:
                favourite, self.power_price = k, worth
        if spare < 0:
            return 0
        self.table[MIXED, favourite] += spare
        for k in range(self.paths.users):
            self.table[MIXED + 1, k] = self.table[MIXED, k] * self.table[SLOT_SNR, k] / self.table[GAIN, k]
            power += self.table[MIXED + 1, k]
        return power

    def design(self):
        """The (N, K) beamformers and the time shares at the point last evaluated."""
        return self.matched_beamformers(&self.table[MIXED + 1, 0]), np.array(self.table.base[MIXED])
