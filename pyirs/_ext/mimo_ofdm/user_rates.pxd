cimport cython

from pyirs._ext.mimo_ofdm.receivers cimport Receivers
from pyirs._ext.workspace cimport Workspace


@cython.final
cdef class UserRates(Workspace):
    cdef Receivers receivers
    cdef Py_ssize_t size
    cdef bint common
    cdef Py_ssize_t[::1] cell_of
    cdef double[:, ::1] first_shares, shares, totals
    cdef double[::1] by_share, mean_gradient

    cdef void start(self, double* x) noexcept nogil
    cdef void set_variables(self, const double* x) noexcept nogil
    cdef void add_up(self, double* rates, bint smooth) noexcept nogil
    cdef void differentiate(self, const double* by_rate, const double* x, double* gradient, double* curvature) noexcept nogil
