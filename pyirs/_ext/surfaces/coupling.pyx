"""Coupled elements: ``h = d + R Θ X``, with ``X = (I − S Θ)⁻¹ F``.

A small change of Θ changes h by ``Y dΘ X``, with ``Y = R (I − Θ S)⁻¹``. So each surface works as it does alone, once X
and Y stand in for its hops.
"""

cimport cython
from scipy.linalg.cython_lapack cimport zgetrf, zgetrs

from pyirs._ext.algebra cimport Matrix, add_dots, add_product, columns, copy, row, rows, whole
from pyirs._ext.surfaces.channel_map cimport Coupling
from pyirs._ext.surfaces.diagonal cimport Diagonal
from pyirs._ext.vector cimport complex_product
from pyirs._ext.workspace cimport item


cdef class _Hops(Coupling):
    """Keeps the surfaces' own hops, and S, with each surface's elements from a padded place in ``starts`` on."""

    cdef Py_ssize_t count, width, users, antennas
    cdef Py_ssize_t[::1] starts
    cdef double complex[:, ::1] scattering, incident, reflected, waves

    def __cinit__(self, list surfaces not None, const double complex[:, :] scattering not None, *arguments):
        cdef Diagonal surface
        cdef Py_ssize_t index, i, j
        starts, places = [], []
        for surface in surfaces:
            if (surface is None or surface.block != surface.users or surface.from_cascade or surface.amplifies
                    or surface.coefficients.shape[0] != 1
                    or starts and (surface.users != self.users or surface.antennas != self.antennas)):
                raise ValueError("shapes disagree: coupling needs passive diagonal surfaces with both hops")
            starts.append(self.width)
            places += range(self.width, self.width + surface.elements)
            self.width, self.users, self.antennas = self.width + surface.width, surface.users, surface.antennas
        if not places or not scattering.shape[0] == scattering.shape[1] == len(places):
            raise ValueError(f"shapes disagree: expected a coupling among {len(places)} elements")
        self.surfaces, self.count, self.starts = list(surfaces), len(surfaces), self.indices(starts, self.width)
        self.scattering, self.waves = self.matrix(self.width, self.width), self.matrix(max(self.users, self.antennas), self.width)
        self.incident, self.reflected = self.matrix(self.antennas, self.width), self.matrix(self.users, self.width)
        cdef Py_ssize_t[::1] place = self.indices(places, self.width)
        for i in range(place.shape[0]):
            for j in range(place.shape[0]):
                self.scattering[place[i], place[j]] = scattering[i, j]
        for index, surface in enumerate(surfaces):
            copy(self.part(whole(self.incident), index), whole(surface.incident))
            copy(self.part(whole(self.reflected), index), whole(surface.reflected))

    cdef void restore(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            copy(whole((<Diagonal>item(self.surfaces, index)).reflected), self.part(whole(self.reflected), index))

    cdef Matrix part(self, Matrix matrix, Py_ssize_t index) noexcept nogil:
        return columns(matrix, self.starts[index], (<Diagonal>item(self.surfaces, index)).width)

    cdef Matrix scaled(self, Py_ssize_t index, Matrix hop) noexcept nogil:
        """A surface's part of ``waves``, set to the rows of a hop times its coefficients."""
        cdef Py_ssize_t k
        cdef Matrix out = rows(self.part(whole(self.waves), index), 0, hop.rows)
        for k in range(hop.rows):
            complex_product(row(out, k), row(hop, k), &(<Diagonal>item(self.surfaces, index)).coefficients[0, 0], out.columns)
        return out


@cython.final
cdef class Mutual(_Hops):
    """Any S. One LU factorization serves both directions, since ``Y = R + R Θ (I − S Θ)⁻¹ S``."""

    cdef double complex[:, ::1] factors, product
    cdef int* pivots
    cdef int singular

    def __cinit__(self, *arguments):
        self.factors, self.product = self.matrix(self.width, self.width), self.matrix(self.users, self.width)
        self.pivots = <int*>self.take(self.width * sizeof(int), True)
        self.singular = 1  # until there are factors

    cdef void forward(self) noexcept nogil:
        cdef Py_ssize_t index, m
        cdef int size = self.width, step = self.factors.strides[0] // 16
        for index in range(self.count):
            for m in range(self.width):
                complex_product(&self.factors[m, self.starts[index]], &self.scattering[m, self.starts[index]],
                                &(<Diagonal>item(self.surfaces, index)).coefficients[0, 0], (<Diagonal>item(self.surfaces, index)).width)
        for m in range(self.width):
            self.factors[m, m] = self.factors[m, m] - 1
        zgetrf(&size, &size, &self.factors[0, 0], &step, self.pivots, &self.singular)  # of (S Θ − I)ᵀ, as LAPACK sees it
        copy(whole(self.waves), whole(self.incident))
        self.solve(b"T", self.antennas)
        for index in range(self.count):
            copy(whole((<Diagonal>item(self.surfaces, index)).incident), rows(self.part(whole(self.waves), index), 0, self.antennas))

    cdef void linearize(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            self.scaled(index, self.part(whole(self.reflected), index))
        self.solve(b"N", self.users)
        copy(whole(self.product), whole(self.reflected))
        add_product(whole(self.product), 1, rows(whole(self.waves), 0, self.users), whole(self.scattering))
        for index in range(self.count):
            copy(whole((<Diagonal>item(self.surfaces, index)).reflected), self.part(whole(self.product), index))

    cdef void solve(self, char* transposed, int count) noexcept nogil:
        cdef Py_ssize_t k, m
        cdef int size = self.width, step = self.factors.strides[0] // 16, info
        if not self.singular:
            zgetrs(transposed, &size, &count, &self.factors[0, 0], &step, self.pivots, &self.waves[0, 0], &step, &info)
        for k in range(count):
            for m in range(self.width):
                self.waves[k, m] = -self.waves[k, m]


@cython.final
cdef class OneWay(_Hops):
    """Each surface lights only later ones in ``order``, so a product for each such pair does, with no inverse."""

    cdef Py_ssize_t[::1] sources, targets

    def __cinit__(self, list surfaces, scattering, order):
        if sorted(order) != list(range(self.count)):
            raise ValueError("shapes disagree: expected an order of the surfaces")
        ends = [sum([surface.elements for surface in surfaces[:index]]) for index in range(self.count + 1)]
        pairs = [
            (source, target) for place, target in enumerate(order) for source in order[:place]
            if scattering[ends[target] : ends[target + 1], ends[source] : ends[source + 1]].any()
        ]
        self.sources = self.indices([pair[0] for pair in pairs], self.count)
        self.targets = self.indices([pair[1] for pair in pairs], self.count)

    cdef void forward(self) noexcept nogil:
        cdef Py_ssize_t index, source
        for index in range(self.count):
            copy(whole((<Diagonal>item(self.surfaces, index)).incident), self.part(whole(self.incident), index))
        for index in range(self.sources.shape[0]):
            source = self.sources[index]
            add_dots(whole((<Diagonal>item(self.surfaces, self.targets[index])).incident),
                     self.scaled(source, whole((<Diagonal>item(self.surfaces, source)).incident)), self.block(index))

    cdef void linearize(self) noexcept nogil:
        cdef Py_ssize_t index, target
        self.restore()
        for index in range(self.sources.shape[0] - 1, -1, -1):
            target = self.targets[index]
            add_product(whole((<Diagonal>item(self.surfaces, self.sources[index])).reflected), 1,
                        self.scaled(target, whole((<Diagonal>item(self.surfaces, target)).reflected)), self.block(index))

    cdef Matrix block(self, Py_ssize_t pair) noexcept nogil:
        cdef Py_ssize_t target = self.targets[pair]
        return rows(self.part(whole(self.scattering), self.sources[pair]), self.starts[target],
                    (<Diagonal>item(self.surfaces, target)).width)
