"""What schemes have in common that share something out among each cluster's users."""

from libc.math cimport fabs, sqrt

from pyirs._ext.workspace cimport real_array


cdef class Shares(SchemeKernel):
    """``user_shares[k] = x[k]² / Σ x²`` over user k's cluster. They start in proportion to ``first_shares``."""

    def __cinit__(self, users, listeners, clusters, layers, residual, first_shares):
        self.size, self.first_shares = self.users, self.listed(first_shares, self.users)
        self.roots, self.user_shares = self.reals(self.users), self.reals(self.users)
        self.by_share, self.stiffness = self.reals(self.users), self.reals(self.users)
        self.totals, self.mean_gradient = self.reals(self.streams), self.reals(self.streams)

    cdef void start(self, double* x) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.users):
            x[k] = sqrt(self.first_shares[k])

    cdef void set_variables(self, const double* x) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.users):
            self.totals[self.clusters[k]] = 0
        for k in range(self.users):
            self.roots[k] = x[k]
            self.totals[self.clusters[k]] += x[k] * x[k] + 1e-140
        for k in range(self.users):
            self.user_shares[k] = (x[k] * x[k] + 1e-140) / self.totals[self.clusters[k]]

    cdef void add_share_gradient(self, double* gradient, double* curvature) noexcept nogil:
        """From ``by_share``, and ``stiffness``: about the second derivative by a portion, times that portion."""
        cdef Py_ssize_t k
        cdef double mean, total
        for k in range(self.users):
            self.mean_gradient[self.clusters[k]] = 0
        for k in range(self.users):
            self.mean_gradient[self.clusters[k]] += self.user_shares[k] * self.by_share[k]
        for k in range(self.users):
            mean, total = self.mean_gradient[self.clusters[k]], self.totals[self.clusters[k]]
            gradient[k] += 2 * self.roots[k] * (self.by_share[k] - mean) / total
            curvature[k] += (2 * fabs(self.by_share[k] - mean) + 0.2 * fabs(mean) + 4 * self.stiffness[k]) / total

    def shares(self):
        return real_array(&self.user_shares[0], self.users)
