"""Elements that amplify."""

cimport cython
from libc.math cimport asin, fabs, sqrt

from pyirs._ext.algebra cimport add_dots, columns, conjugated, multiply, row, whole
from pyirs._ext.vector cimport abs2, aligning_angles, raise_floor, scaled, turning_gradient, unit_phasors

cdef enum:
    PHASE, GAIN  # an element's two variables


@cython.final
cdef class Active(Diagonal):
    """``c = cap sin(gain · typical / cap) exp(j phase)``: no variable passes the cap, and a typical gain is 1.

    ``own_noise`` and ``budget`` are in units of the transmit power. beams/amplifiers.pyx keeps the budget.
    """

    def __cinit__(self, links, double own_noise, double budget, double cap, double typical=0):
        cdef Py_ssize_t k, m, n
        cdef double load = self.elements * own_noise
        if self.from_cascade:
            raise ValueError("shapes disagree: an amplifier needs both hops")
        self.size, self.amplifies, self.own_noise, self.budget = 2 * self.width, True, own_noise, budget
        self.gains, self.lit, self.angles = self.reals(self.width), self.reals(self.width), self.reals(self.width)
        self.noise_costs = self.reals(self.width)  # of coloured noise, which mimo_ofdm/band_amplifiers.pyx adds
        self.strengths, self.phasors = self.table(self.users, self.width), self.matrix(2, self.width)
        for m in range(self.elements):
            for n in range(self.antennas):
                load += abs2(self.incident[n, m]) / sqrt(self.antennas)  # between a beam that misses it and one that hits
            for k in range(self.users):
                self.strengths[k, m] = abs2(self.reflected[k, m])
        self.cap = min(cap, 2 * sqrt(budget / own_noise))  # its own noise allows no element more than half of this
        self.typical = typical or min(self.cap, sqrt(budget / load))
        for k in range(self.users):
            self.mean_gains[k] *= self.typical ** 2

    cdef void reflect(self, const double* x, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t m
        for m in range(self.elements):
            self.angles[m] = x[self.width + m] * self.typical / self.cap
        unit_phasors(&self.phasors[PHASE, 0], x, self.width)
        unit_phasors(&self.phasors[GAIN, 0], &self.angles[0], self.width)
        for m in range(self.elements):
            self.gains[m] = self.cap * self.phasors[GAIN, m].imag
            self.coefficients[0, m] = scaled(self.gains[m], self.phasors[PHASE, m])

    cdef void forward(self, const double* x, double* noise) noexcept nogil:
        cdef Py_ssize_t k, m
        cdef double amplified
        Diagonal.forward(self, x, noise)
        for k in range(self.users):
            amplified = 0
            for m in range(self.elements):
                amplified += self.strengths[k, m] * self.gains[m] ** 2
            noise[k] += self.own_noise * amplified

    cdef void spend(self, Matrix beams, Matrix arriving) noexcept nogil:
        """Sets what it spends on the (streams, N) conjugate beams, and on its own noise, as shares of its budget."""
        cdef Py_ssize_t t, m
        multiply(arriving, conjugated(beams), whole(self.incident))
        for m in range(self.elements):
            self.lit[m] = 0
        for t in range(beams.rows):
            for m in range(self.elements):
                self.lit[m] += abs2(row(arriving, t)[m])
        self.add_up()

    cdef void add_up(self) noexcept nogil:
        """From ``lit``, the signal power on each element, to what it spends."""
        cdef Py_ssize_t m
        self.signal_spent = self.noise_spent = 0
        for m in range(self.elements):
            self.signal_spent += self.gains[m] ** 2 * self.lit[m]
            self.noise_spent += self.gains[m] ** 2 * self.own_noise
        self.signal_spent /= self.budget
        self.noise_spent /= self.budget

    cdef void spend_back(self, double by_spent, Matrix arriving, Matrix beam_gradient) noexcept nogil:
        """Adds to the beams' partials, and keeps the slope by what it spends for ``backward``."""
        cdef Py_ssize_t t, m
        self.by_spent = by_spent
        for t in range(arriving.rows):
            for m in range(self.elements):
                row(arriving, t)[m] = scaled(2 * by_spent / self.budget * self.gains[m] ** 2, row(arriving, t)[m].conjugate())
        add_dots(beam_gradient, columns(arriving, 0, self.width), whole(self.incident))

    cdef void backward(self, const double* x, const double* by_noise, double* gradient, double* curvature) noexcept nogil:
        """An element adds ``Re(partial c) − cost |c|²`` to the objective."""
        cdef Py_ssize_t k, m
        cdef double cost, by_gain, speed
        self.find_coefficient_gradient()
        turning_gradient(gradient, curvature, &self.coefficient_gradient[0, 0], &self.coefficients[0, 0], self.width)
        for m in range(self.width):
            cost = self.noise_costs[m] - self.by_spent / self.budget * (self.lit[m] + self.own_noise)
            for k in range(self.users):
                cost -= by_noise[k] * self.own_noise * self.strengths[k, m]
            by_gain = (self.coefficient_gradient[0, m] * self.phasors[PHASE, m]).real - 2 * cost * self.gains[m]
            speed = self.typical * self.phasors[GAIN, m].real
            gradient[self.width + m] = by_gain * speed
            curvature[self.width + m] = (2 * fabs(cost) * speed ** 2 + fabs(by_gain * self.gains[m]) * (self.typical / self.cap) ** 2
                                         + 0.2 * sqrt(abs2(self.coefficient_gradient[0, m])) * self.typical)
        raise_floor(curvature, 0.1, self.width)
        raise_floor(curvature + self.width, 0.1, self.width)

    cdef void align(self, double* x) noexcept nogil:
        cdef Py_ssize_t m
        self.find_coefficient_gradient()
        aligning_angles(x, &self.coefficient_gradient[0, 0], self.width)
        for m in range(self.width):
            x[self.width + m] = asin(0.85 * self.typical / self.cap) * self.cap / self.typical
