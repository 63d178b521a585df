"""OMA: the users of each cluster take turns."""

cimport cython
from libc.math cimport fabs

from pyirs._ext.objectives.objective cimport unit_at
from pyirs._ext.schemes.shares cimport Shares


@cython.final
cdef class TimeDivision(Shares):
    """``times[k] = user_shares[k]``, and the streams of one cluster do not disturb each other."""

    def __cinit__(self, *arguments):
        cdef Py_ssize_t t, i
        self.divides_time = True
        for t in range(self.streams):
            for i in range(self.streams):
                if self.clusters[i] == self.clusters[t]:
                    self.set_leak(i, t, 0, 0)

    cdef void set_variables(self, const double* x) noexcept nogil:
        cdef Py_ssize_t k
        Shares.set_variables(self, x)
        for k in range(self.users):
            self.times[k] = self.user_shares[k]

    cdef void add_gradient(self, const double* by_rate, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t k
        cdef double rate, while_sent
        for k in range(self.users):
            rate = fabs(self.smooth_rates[k])
            while_sent, self.by_share[k] = rate / self.times[k], self.by_time[k]
            self.stiffness[k] = (fabs(by_rate[k]) + self.idle_weights[k]) * unit_at(while_sent) ** 2 * (1 + while_sent * rate / unit_at(rate))
        self.add_share_gradient(gradient, curvature)
