"""Elements that reflect and transmit at once."""

cimport cython
from libc.math cimport M_PI, atan2, floor, sqrt

from pyirs._ext.surfaces.diagonal cimport Diagonal, nearest_level
from pyirs._ext.vector cimport abs2, aligning_angles, raise_floor, scaled, scatter, turning_gradient, unit_phasors

cdef enum:
    FRONT, BACK, SPLIT  # an element's three angles


@cython.final
cdef class Star(Diagonal):
    """``r = cos(split) exp(j front)`` and ``t = sin(split) exp(j back)``.

    If ``tied``, ``back`` is ``front + π/2``. If it ``switches``, the split ends on a multiple of π/2.
    """

    cdef double complex[:, ::1] phasors
    cdef double levels
    cdef bint tied, switches

    def __cinit__(self, links, Py_ssize_t levels, bint tied, bint switches, *, list sides not None):
        self.size, self.levels, self.tied, self.switches = 3 * self.width, levels, tied, switches
        self.stepped, self.moves = levels > 0 or switches, 5 if levels else 1
        if self.coefficients.shape[0] != 2:
            raise ValueError("shapes disagree: expected two sides")
        self.phasors = self.matrix(3, self.width)

    cdef void reflect(self, const double* x, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t angle, m
        for angle in range(3):
            unit_phasors(&self.phasors[angle, first], x + angle * self.width + first, count)
        for m in range(first, first + count):
            if self.tied:
                self.phasors[BACK, m] = 1j * self.phasors[FRONT, m]
            self.coefficients[FRONT, m] = scaled(self.phasors[SPLIT, m].real, self.phasors[FRONT, m])
            self.coefficients[BACK, m] = scaled(self.phasors[SPLIT, m].imag, self.phasors[BACK, m])

    cdef void backward(self, const double* x, const double* by_noise, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t side, m, back = BACK * self.width, split = SPLIT * self.width
        cdef double complex front_gradient, back_gradient
        self.find_coefficient_gradient()
        for side in range(2):
            turning_gradient(gradient + side * self.width, curvature + side * self.width, &self.coefficient_gradient[side, 0],
                           &self.coefficients[side, 0], self.width)
        for m in range(self.width):
            front_gradient = self.coefficient_gradient[FRONT, m] * self.phasors[FRONT, m]
            back_gradient = self.coefficient_gradient[BACK, m] * self.phasors[BACK, m]
            gradient[split + m] = back_gradient.real * self.phasors[SPLIT, m].real - front_gradient.real * self.phasors[SPLIT, m].imag
            curvature[split + m] = sqrt(abs2(front_gradient) + abs2(back_gradient))
            if self.tied:
                gradient[m], gradient[back + m], curvature[m] = gradient[m] + gradient[back + m], 0, curvature[split + m]
        raise_floor(curvature, 0.1, self.size)

    cdef void align(self, double* x) noexcept nogil:
        cdef Py_ssize_t m, back = BACK * self.width, split = SPLIT * self.width
        cdef double complex front, behind
        self.find_coefficient_gradient()
        if self.tied:  # r + t and r − t are free unit phasors, with the angles front ± split
            for m in range(self.width):
                front, behind = self.coefficient_gradient[FRONT, m], self.coefficient_gradient[BACK, m]
                self.coefficient_gradient[FRONT, m], self.coefficient_gradient[BACK, m] = front + behind, front - behind
        aligning_angles(x, &self.coefficient_gradient[FRONT, 0], self.width)
        aligning_angles(x + back, &self.coefficient_gradient[BACK, 0], self.width)
        for m in range(self.width):
            if self.tied:
                x[m], x[split + m] = (x[m] + x[back + m]) / 2, (x[m] - x[back + m]) / 2
            else:
                x[split + m] = atan2(sqrt(abs2(self.coefficient_gradient[BACK, m])), sqrt(abs2(self.coefficient_gradient[FRONT, m])))

    cdef void loosen(self, double* x) noexcept nogil:
        """Moves each split halfway to the nearest even one."""
        cdef Py_ssize_t i
        for i in range(SPLIT * self.width, self.size):
            x[i] = (x[i] + (floor(x[i] / (M_PI / 2)) + 0.5) * M_PI / 2) / 2

    cdef void round(self, double* x, double* free, double turn, double shake, Py_ssize_t seed) noexcept nogil:
        cdef Py_ssize_t i, split = SPLIT * self.width
        cdef double towards_back
        for i in range(split if self.levels else 0):
            x[i] = nearest_level(x[i] + 2 * M_PI / self.levels * (turn + shake * scatter(seed, i)), self.levels)
            free[i] = 0
        for i in range(split, self.size if self.switches else split):
            towards_back = 1 if x[i] / M_PI - floor(x[i] / M_PI) < 0.5 else -1
            x[i], free[i] = nearest_level(x[i] + towards_back * 0.4 * (turn + shake * scatter(seed, i)), 4), 0

    cdef bint move(self, double* x, Py_ssize_t element, Py_ssize_t choice) noexcept nogil:
        """Switches to the other side, or turns one side's phase by a level."""
        cdef Py_ssize_t side = (choice - 1) // 2, split = SPLIT * self.width + element
        cdef double complex partial
        if choice == 0:
            if not self.switches:
                return False
            side = BACK if abs2(self.coefficients[BACK, element]) < 0.5 else FRONT
            partial = self.coefficient_gradient[side, element]
            x[side * self.width + element], x[split] = nearest_level(-atan2(partial.imag, partial.real), self.levels), side * M_PI / 2
            return True
        if self.tied and side == BACK:  # t changes sign
            x[split] = -x[split]
            return choice == 3
        x[side * self.width + element] += (1 if choice % 2 else -1) * 2 * M_PI / self.levels
        return (self.tied or abs2(self.coefficients[side, element]) > 1e-20) and (self.levels > 2 or choice % 2)
