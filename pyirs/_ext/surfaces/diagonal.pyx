"""What the kinds with a diagonal Θ share."""

from libc.string cimport memset

from pyirs._ext.vector cimport complex_add_product, complex_product


cdef class Diagonal(SurfaceKernel):
    """``through[k, m] = reflected[k, m] coefficients[side_of[k], m]``. ``sides`` is None where all users are in
    front."""

    def __cinit__(self, links, *arguments, sides=None, **options):
        if sides is not None and len(sides) != self.users:
            raise ValueError(f"shapes disagree: expected a side for each of {self.users} users")
        cdef Py_ssize_t count = 1 if sides is None else max(2, max(sides) + 1)
        self.side_of = self.indices(sides or [0] * self.users, count)
        self.coefficients, self.coefficient_gradient = self.matrix(count, self.width), self.matrix(count, self.width)

    cdef void reflect(self, const double* x, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Sets the coefficients of ``count`` elements."""

    cdef void forward(self, const double* x, double* noise) noexcept nogil:
        cdef Py_ssize_t k
        self.reflect(x, 0, self.width)
        for k in range(self.users):
            complex_product(&self.through[k, 0], &self.reflected[k, 0], &self.coefficients[self.side_of[k], 0], self.width)

    cdef void find_coefficient_gradient(self) noexcept nogil:
        """``coefficient_gradient[side] = Σ reflected[k] through_gradient[k]`` over the users of that side."""
        cdef Py_ssize_t k, side
        for side in range(self.coefficient_gradient.shape[0]):
            memset(&self.coefficient_gradient[side, 0], 0, self.width * sizeof(double complex))
        for k in range(self.elements if self.has_objective_gradient else 0):
            self.coefficient_gradient[0, k] = self.objective_gradient[0, k]
        self.has_objective_gradient = False
        for k in range(self.users):
            complex_add_product(&self.coefficient_gradient[self.side_of[k], 0], &self.reflected[k, 0], &self.through_gradient[k, 0], self.width)

    cdef void refresh(self, const double* x, Py_ssize_t element, double complex[:, ::1] channels) noexcept nogil:
        cdef Py_ssize_t k, n, row
        cdef double complex through, change
        self.reflect(x, element, 1)
        for k in range(self.users):
            through = self.reflected[k, element] * self.coefficients[self.side_of[k], element]
            change, row = through - self.through[k, element], k // self.block * self.antennas
            self.through[k, element] = through
            for n in range(self.antennas):
                channels[k, n] = channels[k, n] + change * self.incident[row + n, element]
