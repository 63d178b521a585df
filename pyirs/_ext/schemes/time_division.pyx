"""OMA: the users of each cluster take turns."""

cimport cython
from libc.math cimport fabs

from pyirs._ext.objectives.objective cimport unit_at
from pyirs._ext.schemes.shares cimport Sharing


@cython.final
cdef class TimeDivision(Sharing):
    """``times[k] = portions[k]``, and the streams of one cluster do not disturb each other."""

    def __cinit__(self, *arguments):
        cdef Py_ssize_t t, i
        self.divides_time = True
        for t in range(self.streams):
            for i in range(self.streams):
                if self.clusters[i] == self.clusters[t]:
                    self.set_leak(i, t, 0, 0)

    cdef void set_variables(self, const double* x) noexcept nogil:
        cdef Py_ssize_t k
        Sharing.set_variables(self, x)
        for k in range(self.users):
            self.times[k] = self.portions[k]

    cdef void add_gradient(self, const double* by_rate, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t k
        cdef double rate, in_slot
        for k in range(self.users):
            rate = fabs(self.smooth_rates[k])
            in_slot, self.by_portion[k] = rate / self.times[k], self.by_time[k]
            self.stiffness[k] = (fabs(by_rate[k]) + self.wariness[k]) * unit_at(in_slot) ** 2 * (1 + in_slot * rate / unit_at(rate))
        self.pull_shares(gradient, curvature)
