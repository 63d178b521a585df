from pyirs._ext.schemes.scheme cimport Scheme


cdef class Sharing(Scheme):
    cdef double[::1] first_shares, roots, portions, by_portion, stiffness, totals, mean_slopes

    cdef void pull_shares(self, double* gradient, double* curvature) noexcept nogil
