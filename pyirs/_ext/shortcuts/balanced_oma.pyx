"""Max-min OMA, with the best time shares and powers built in."""

cimport cython
from libc.math cimport exp, expm1, fabs, log, log1p, sqrt

from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.workspace cimport real_array


@cython.final
cdef class BalancedOMA(Landscape):
    """The highest t at which each user k gets the rate ``t ratios[k]``.

    At the optimum the rates x_k within the slots obey ``e^x (x − 1) + 1 = price g_k``, for one price of time.
    They fix ``t = 1 / Σ ratios / x``, the time shares ``t ratios / x`` and the power. Newton's method finds
    the price that spends the budget.
    """

    cdef double[::1] ratios, gains, times, shares, own_rates, own_snrs
    cdef double price

    def __cinit__(self, ChannelMap channel_map not None, ratios):
        cdef Py_ssize_t users = channel_map.users
        self.ratios, self.gains, self.times = self.listed(ratios, users), self.reals(users), self.reals(users)
        self.shares, self.own_rates, self.own_snrs = self.reals(users), self.reals(users), self.reals(users)

    cdef int evaluate(self, const double* unused, double* gradient, double* curvature) except -1 nogil:
        cdef Py_ssize_t users = self.channel_map.users, k
        cdef double x, snr, frame = 1, power = 1, by_rate = 1, growth
        for k in range(users):
            self.gains[k] = self.power * self.channel_map.gain(k)
        if not 1e-200 < self.price < 1e200:
            self.price = 1
        for _ in range(100):
            frame = power = by_rate = growth = 0
            for k in range(users):
                find_own_rate(self.price * self.gains[k], &self.own_rates[k], &self.own_snrs[k])
                x, snr = self.own_rates[k], self.own_snrs[k]
                self.times[k] = self.ratios[k] / x
                self.shares[k] = self.times[k] * snr / self.gains[k]
                frame += self.times[k]
                power += self.shares[k]
                by_rate += self.ratios[k] * (1 + snr) / self.gains[k]  # d power / d t
                growth += self.times[k] * self.price * self.gains[k] / (x * x * (1 + snr))
            power /= frame
            if fabs(power - 1) < 1e-7:
                break
            self.price *= exp(-log(power) * power * frame * frame / (by_rate * growth))
        self.score = self.scale = 1 / frame - (power - 1) / by_rate  # a last Newton step, on t itself
        for k in range(users):
            self.times[k] /= frame
            if gradient:
                self.spread_over_antennas(k, self.shares[k] / (frame * self.gains[k] * by_rate))
        self.value = self.score
        return 0

    def design(self):
        """The (N, K) beamformers and the time shares at the point last evaluated."""
        cdef Py_ssize_t k
        for k in range(self.channel_map.users):
            self.shares[k] = (self.times[k] * expm1(self.score * self.ratios[k] / self.times[k])
                                    / self.gains[k])
        return self.matched_beamformers(&self.shares[0]), real_array(&self.times[0], self.channel_map.users)


cdef void find_own_rate(double target, double* rate, double* snr) noexcept nogil:
    """Solves ``e^x (x − 1) + 1 = target`` by Halley's method. ``rate`` and ``snr`` hold the last x and ``e^x − 1``."""
    cdef double root, step, x = rate[0], grown = snr[0]
    if not (target > 1e-6 and fabs(x + grown * (x - 1) - target) < 0.5 * target):
        root = sqrt(2 * target)
        if root < 2e-3:  # the equation cancels badly here, and its series is exact to rounding
            rate[0] = root * (1 - root * (1.0 / 3 - root * (11.0 / 72 - root * 43.0 / 540)))
            snr[0] = expm1(rate[0])
            return
        x = log1p(root + target / (2 + log1p(target)))
        grown = expm1(x)
    for _ in range(50):
        step = (x + grown * (x - 1) - target) / (x * (1 + grown))
        step /= max(0.5, 1 - step * (1 + x) / (2 * x))
        x -= step
        if fabs(step) < 1e-3 * min(x, 1.0):  # Halley's error is now about step³
            grown -= (1 + grown) * step * (1 - step * (0.5 - step * (1.0 / 6 - step / 24)))
            break
        grown = expm1(x)
    rate[0], snr[0] = x, grown
