"""RSMA: one common stream in each cluster, whose rate its users share."""

cimport cython
from libc.math cimport fabs

from pyirs._ext.objectives.objective cimport unit_at
from pyirs._ext.schemes.shares cimport Shares


@cython.final
cdef class RateSplitting(Shares):
    """``rates[k] = (its own stream's) + user_shares[k] (its cluster's common stream's)``.

    The common streams follow the listeners' own, and lie in a lower layer.
    """

    cdef Py_ssize_t[::1] common_of

    def __cinit__(self, users, listeners, list clusters, *arguments):
        commons = clusters[listeners:]
        if not set(clusters[:users]) <= set(commons):
            raise ValueError("shapes disagree: each cluster needs a common stream")
        self.common_of = self.indices([listeners + commons.index(cluster) for cluster in clusters[:users]], self.streams)

    cdef void add_user_rates(self, double* rates, const double* stream_rates, double weight) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.users):
            rates[k] += weight * (stream_rates[k] + self.user_shares[k] * stream_rates[self.common_of[k]])

    cdef void take_gradient(self, const double* by_rate) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.users):
            self.by_stream_rate[k], self.by_stream_rate[self.common_of[k]] = by_rate[k], 0
        for k in range(self.users):
            self.by_stream_rate[self.common_of[k]] += self.user_shares[k] * by_rate[k]

    cdef void add_gradient(self, const double* by_rate, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t k
        cdef double common, rate
        for k in range(self.users):
            common = self.smooth_rates[self.common_of[k]]
            rate = fabs(self.smooth_rates[k]) + self.user_shares[k] * fabs(common)
            self.by_share[k] = by_rate[k] * common
            self.stiffness[k] = (fabs(by_rate[k]) + self.idle_weights[k]) * self.user_shares[k] * common * common / unit_at(rate)
        self.add_share_gradient(gradient, curvature)
