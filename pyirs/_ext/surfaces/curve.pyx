"""Elements whose reflection follows a closed curve: lossy ones, and the user's own."""

cimport cython
from libc.math cimport INFINITY, M_PI, cos, floor, isfinite, sqrt

from pyirs._ext.surfaces.diagonal cimport nearest_level
from pyirs._ext.surfaces.phases cimport Phases
from pyirs._ext.vector cimport abs2, raise_floor, scaled

cdef enum:
    LOOKS = 64  # the places on a continuous curve among which an element's best is sought
    WIDE_MOVES = 8  # spread round the curve, since each element has local optima of its own


@cython.final
cdef class Curve(Phases):
    """The Catmull-Rom spline through ``knots``, which lie evenly over one turn of x. Its slope is continuous.

    ``knots`` has a row for each of the ``sides``, which here are subcarriers.
    """

    cdef double complex[:, ::1] knots, tangents
    cdef Py_ssize_t wide_moves

    def __cinit__(self, links, Py_ssize_t levels, const double complex[:, :] knots not None, *, sides=None):
        cdef Py_ssize_t side, knot, count = knots.shape[1]
        if not count or knots.shape[0] != self.coefficients.shape[0]:
            raise ValueError("shapes disagree: a curve needs knots for each side")
        self.knots, self.tangents = self.matrix(knots.shape[0], count), self.matrix(knots.shape[0], self.width)
        for side in range(knots.shape[0]):
            for knot in range(count):
                self.knots[side, knot] = knots[side, knot]
        self.wide_moves = min(levels or WIDE_MOVES, <Py_ssize_t>WIDE_MOVES)
        self.stepped, self.moves = True, self.wide_moves + 2 * (levels > WIDE_MOVES)

    cdef void reflect(self, const double* x, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t side
        for side in range(self.knots.shape[0]):
            self.reflect_side(side, x, first, count)

    cdef void reflect_side(self, Py_ssize_t side, const double* x, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t m, knot, knots = self.knots.shape[1]
        cdef double turns, t
        cdef double complex before, here, after, beyond, linear, square, cubic
        for m in range(first, first + count):
            turns = x[m] / (2 * M_PI) if isfinite(x[m]) else 0
            t = (turns - floor(turns)) * knots
            knot = min(<Py_ssize_t>t, knots - 1)
            t -= knot
            before, here = self.knots[side, (knot or knots) - 1], self.knots[side, knot]
            knot = knot + 1 if knot + 1 < knots else 0
            after, beyond = self.knots[side, knot], self.knots[side, knot + 1 if knot + 1 < knots else 0]
            linear, cubic = scaled(0.5, after - before), scaled(0.5, beyond - before) + scaled(1.5, here - after)
            square = after - here - linear - cubic
            self.coefficients[side, m] = here + scaled(t, linear + scaled(t, square + scaled(t, cubic)))
            self.tangents[side, m] = scaled(knots / (2 * M_PI), linear + scaled(t, scaled(2, square) + scaled(3 * t, cubic)))

    cdef void backward(self, const double* x, const double* by_noise, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t side, m
        self.find_coefficient_gradient()
        for m in range(self.width):
            gradient[m] = curvature[m] = 0
            for side in range(self.knots.shape[0]):
                gradient[m] += (self.coefficient_gradient[side, m] * self.tangents[side, m]).real
                curvature[m] += sqrt(abs2(self.coefficient_gradient[side, m])) * max(1.0, abs2(self.tangents[side, m]))
        raise_floor(curvature, 0.2, self.width)

    cdef void align(self, double* x) noexcept nogil:
        cdef Py_ssize_t m
        self.find_coefficient_gradient()
        for m in range(self.width):
            x[m] = self.best_place(m, LOOKS)

    cdef bint move(self, double* x, Py_ssize_t element, Py_ssize_t choice) noexcept nogil:
        """To the best place for the element's partial, by a share of a turn, or to a neighbouring level."""
        cdef double home = x[element]
        if choice >= self.wide_moves:
            return Phases.move(self, x, element, choice - self.wide_moves)
        if choice:
            x[element] = nearest_level(home + choice * 2 * M_PI / self.wide_moves, self.levels)
            return True
        x[element] = self.best_place(element, <Py_ssize_t>self.levels or LOOKS)
        return cos(x[element] - home) < (1 - 1e-12 if self.levels else 0.9)

    cdef double best_place(self, Py_ssize_t element, Py_ssize_t looks) noexcept nogil:
        cdef Py_ssize_t look, side, best = 0
        cdef double value, highest = -INFINITY, spacing = <double>self.knots.shape[1] / looks
        for look in range(looks):
            value = 0
            for side in range(self.knots.shape[0]):
                value += (self.coefficient_gradient[side, element] * self.knots[side, <Py_ssize_t>(look * spacing)]).real
            if value > highest:
                best, highest = look, value
        return 2 * M_PI * best / looks
