"""OMA for a weighted sum rate with demands, with the best time shares and powers built in."""

cimport cython
from libc.math cimport exp, log, log1p

from pyirs._ext.shortcuts.balanced_oma cimport find_own_rate
from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.objectives.objective cimport unmet
from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.workspace cimport real_array


@cython.final
cdef class WeightedOMA(Landscape):
    """The highest ``Σ weights[k] R_k`` with ``R_k ≥ demands[k]``; where there is none, ``−log`` of the power needed.

    A price of time fixes the rate x_k within each slot, as in ``BalancedOMA``. Each user gets the time that its
    demand takes, and the rest goes to the user with the highest ``weights g e^−x``. The power rises with the price,
    in jumps where that user changes, so bisection brackets the budget and the two ends are mixed to spend it.
    """

    cdef double[::1] demands, weights, gains, own_rates, own_snrs, times, powers
    cdef double[::1] cheap_times, cheap_powers  # at a price that leaves power over
    cdef double[::1] dear_times, dear_powers  # at a price that needs too much
    cdef double log_price, power_price

    def __cinit__(self, ChannelMap channel_map not None, demands, weights):
        cdef Py_ssize_t users = channel_map.users
        self.demands, self.weights = self.listed([demand * (1 + 1e-12) for demand in demands], users), self.listed(weights, users)
        self.gains, self.own_rates, self.own_snrs = self.reals(users), self.reals(users), self.reals(users)
        self.times, self.cheap_times, self.dear_times = self.reals(users), self.reals(users), self.reals(users)
        self.powers, self.cheap_powers, self.dear_powers = self.reals(users), self.reals(users), self.reals(users)

    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil:
        cdef Py_ssize_t users = self.channel_map.users, k
        cdef double cheap = 0, dear = 1, blend
        for k in range(users):
            self.gains[k] = self.power * self.channel_map.gain(k)
        self.bracket(&cheap, &dear)
        blend = (1 - cheap) / (dear - cheap) if cheap > 0 else 1
        self.score = 0
        for k in range(users):
            self.times[k] = blend * self.dear_times[k] + (1 - blend) * self.cheap_times[k]
            self.powers[k] = blend * self.dear_powers[k] + (1 - blend) * self.cheap_powers[k]
            self.score += self.weights[k] * self.times[k] * log1p(
                self.powers[k] * self.gains[k] / (self.times[k] + 1e-300)
            )
        self.scale = self.score
        if not cheap > 0:
            self.score, self.scale, self.power_price = -log(dear), 1, 1 / dear
        for k in range(users if gradient else 0):
            self.spread_over_antennas(k, self.power_price * self.powers[k] / self.gains[k])
        self.value = self.score
        if not cheap > 0:
            self.score = unmet(log(dear))
        return 0

    cdef void bracket(self, double* cheap, double* dear) noexcept nogil:
        """Finds the cheap and the dear allocation and gives their powers, stepping out from the last price and then
        halving."""
        cdef Py_ssize_t k
        cdef double low = -340, high = 340, stride = 0.01, power
        for _ in range(60):
            power = self.allocate(exp(self.log_price))
            if power < 1:
                low, cheap[0] = self.log_price, power
            else:
                high, dear[0] = self.log_price, power
            for k in range(self.channel_map.users if power > 0 else 0):
                if power < 1:
                    self.cheap_times[k], self.cheap_powers[k] = self.times[k], self.powers[k]
                else:
                    self.dear_times[k], self.dear_powers[k] = self.times[k], self.powers[k]
            if high - low < 1e-6:  # the mix is then off by about 1e-12
                break
            stride = min(4 * stride, (high - low) / 2)
            self.log_price += stride if power < 1 else -stride

    cdef double allocate(self, double price) noexcept nogil:
        """Sets the times and powers, and returns their sum, or 0 if the demands take more than the whole frame."""
        cdef Py_ssize_t k, favourite = 0
        cdef double worth, spare = 1, power = 0
        self.power_price = 0
        for k in range(self.channel_map.users):
            find_own_rate(price * self.gains[k], &self.own_rates[k], &self.own_snrs[k])
            self.times[k] = self.demands[k] / (self.own_rates[k] + 1e-200)
            spare -= self.times[k]
            worth = self.weights[k] * self.gains[k] / (1 + self.own_snrs[k])
            if worth > self.power_price:
                favourite, self.power_price = k, worth
        if spare < 0:
            return 0
        self.times[favourite] += spare
        for k in range(self.channel_map.users):
            self.powers[k] = self.times[k] * self.own_snrs[k] / self.gains[k]
            power += self.powers[k]
        return power

    def design(self):
        """The (N, K) beamformers and the time shares at the point last evaluated."""
        return self.matched_beamformers(&self.powers[0]), real_array(&self.times[0], self.channel_map.users)
