from pyirs._ext.schemes.scheme cimport SchemeKernel


cdef class Shares(SchemeKernel):
    cdef double[::1] first_shares, roots, user_shares, by_share, stiffness, totals, mean_gradient

    cdef void add_share_gradient(self, double* gradient, double* curvature) noexcept nogil
