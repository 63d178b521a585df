"""Groups of elements that a lossless, reciprocal network joins."""

cimport cython
from libc.math cimport atan2, cos, sin, sqrt
from libc.string cimport memset

from pyirs._ext.algebra cimport (
    Matrix, columns, conjugated, copy, dots, factorize, multiply, rows, solve_lower, solve_upper, transposed, whole,
)
from pyirs._ext.surfaces.surface cimport SurfaceKernel
from pyirs._ext.vector cimport abs2, raise_floor
from pyirs._ext.workspace cimport padded


@cython.final
cdef class Connected(SurfaceKernel):
    """Each block is ``Θ = Uᵀ U``. The variables are a free complex V, whose rows U makes orthonormal: ``V = L U``.

    So any variables give a feasible Θ, and the map keeps no state between climbs. With the symmetric
    ``Q = U (P + Pᵀ) Uᵀ`` for Θ's partial P, V's slope is ``L⁻ᴴ E U``, where E is ``−j Im Q`` on the diagonal,
    ``−2j Im Q`` above it and 0 below.
    """

    cdef Py_ssize_t group, groups
    cdef double complex[:, ::1] bases, factors, square, block_gradient, turned

    def __cinit__(self, links, Py_ssize_t group):
        if self.from_cascade or group < 1 or self.elements % group:
            raise ValueError(f"shapes disagree: expected both hops, and groups of {group} elements")
        self.group, self.groups, self.size, self.dense_hessian = group, self.elements // group, padded(2 * self.elements * group), True
        self.bases, self.factors = self.matrix(self.elements, group), self.matrix(self.elements, group)
        self.square, self.block_gradient, self.turned = self.matrix(group, group), self.matrix(group, group), self.matrix(group, group)

    cdef void forward(self, const double* x, double* noise) noexcept nogil:
        cdef Py_ssize_t block, first, group = self.group
        cdef Matrix basis, factor
        copy(whole(self.bases), self.as_rows(<double*>x))
        for block in range(self.groups):
            first = block * group
            basis, factor = rows(whole(self.bases), first, group), rows(whole(self.factors), first, group)
            dots(factor, basis, conjugated(basis))
            factorize(factor, NULL)
            solve_lower(basis, factor)
            multiply(whole(self.square), transposed(basis), basis)
            multiply(columns(whole(self.through), first, group), columns(whole(self.reflected), first, group), whole(self.square))

    cdef void backward(self, const double* x, const double* by_noise, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t block, first, a, b, group = self.group
        cdef Matrix basis
        cdef double size
        memset(gradient, 0, self.size * sizeof(double))
        memset(curvature, 0, self.size * sizeof(double))
        for block in range(self.groups):
            first = block * group
            basis, size = rows(whole(self.bases), first, group), self.find_block_gradient(first)
            multiply(whole(self.turned), basis, whole(self.block_gradient))
            dots(whole(self.block_gradient), whole(self.turned), basis)
            for a in range(group):
                for b in range(group):
                    self.block_gradient[a, b] = -1j * self.block_gradient[a, b].imag * (2.0 if a < b else 1.0 if a == b else 0.0)
            multiply(whole(self.turned), whole(self.block_gradient), basis)
            solve_upper(whole(self.turned), rows(whole(self.factors), first, group))
            copy(rows(self.as_rows(gradient), first, group), whole(self.turned))
            for a in range(2 * first * group, 2 * (first + group) * group):
                curvature[a] = 2 * size
        raise_floor(curvature, 0.2, self.size)

    cdef void align(self, double* x) noexcept nogil:
        """The best diagonal Θ."""
        cdef Py_ssize_t block, a
        cdef double half
        cdef double complex* entries = <double complex*>x
        memset(x, 0, self.size * sizeof(double))
        for block in range(self.groups):
            self.find_block_gradient(block * self.group)
            for a in range(self.group):
                half = -atan2(self.block_gradient[a, a].imag, self.block_gradient[a, a].real) / 2
                entries[(block * self.group + a) * self.group + a] = cos(half) + 1j * sin(half)

    cdef void recentre(self, double* x) noexcept nogil:
        copy(self.as_rows(x), whole(self.bases))

    cdef double find_block_gradient(self, Py_ssize_t first) noexcept nogil:
        """Sets ``partial`` to one block's ``P + Pᵀ``, and returns the root mean square of its singular values."""
        cdef Py_ssize_t k, a, b
        cdef double total = 0
        cdef double complex entry
        for a in range(self.group):
            for b in range(a + 1):
                entry = 0
                for k in range(self.users):
                    entry = entry + (self.reflected[k, first + a] * self.through_gradient[k, first + b]
                                     + self.reflected[k, first + b] * self.through_gradient[k, first + a])
                self.block_gradient[a, b] = self.block_gradient[b, a] = entry
                total += abs2(entry) * (1 if a == b else 2)
        return sqrt(total / self.group)

    cdef inline Matrix as_rows(self, double* variables) noexcept nogil:
        return Matrix(variables, self.elements, self.group, 2 * self.group, 2, 1)
