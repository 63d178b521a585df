"""The one climbing routine: L-BFGS over the phases and a landscape's own variables. See docs/engine.md."""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, fabs, pow, sqrt
from libc.string cimport memcpy

from pyirs._ext.landscape cimport CURVATURE, GRADIENT, POINT, Landscape
from pyirs._ext.paths cimport CHANNELS, SLOPES
from pyirs._ext.vector cimport add_scaled, divide, dot
from pyirs._ext.workspace cimport padded, real_rows

cdef enum:
    MAX_STAGES = 30
    MAX_ITERATIONS = 400  # in one stage
    MAX_HISTORY = 4096
    MAX_IDLE_WIDTH = 1024  # a wider climb gives up its memories between calls, since many may be in a race

cdef double ROUGH = 1e-3  # the first stage's tolerance; each later one is 5 times tighter, down to Climb.tolerance
cdef double FIRST_SHARPNESS = 3  # doubles with each stage
cdef double MAX_SHARPNESS = 1e6


@cython.final
cdef class Climb:
    """A climb on ``landscape`` from ``phases``. It holds its place between calls, and the best point that it met.

    ``score`` is the true objective at that best point. ``value`` is the smooth one at the present point, which
    early on is the better guess of where the climb will end. ``tolerance`` is relative to the objective.
    """

    def __cinit__(self, Landscape landscape not None, const double[::1] phases not None):
        cdef Py_ssize_t i
        self.landscape, self.paths = landscape, landscape.paths
        self.width = self.paths.width + padded(landscape.size)
        self.variables = self.paths.elements + landscape.size
        self.first = 0 if self.paths.elements else self.paths.width
        self.memory = MAX_MEMORY if landscape.smoothed else 5  # only a smoothing's stiff directions repay a long one
        self.rows = real_rows(MEMORIES, self.width)
        self.scores = np.empty(MAX_HISTORY)
        self.score, self.tolerance = -INFINITY, 1e-6 if landscape.size else 1e-9
        for i in range(self.width):
            self.rows[CURVATURES, i] = 1
        _start_at(self, phases)
        self.copy(BEST, HERE)

    def advance(self, Py_ssize_t stages=MAX_STAGES):
        """Climbs for at most that many more stages. A landscape that is not smoothed takes two."""
        if self.converged:
            return
        self.take_memories()
        with nogil:
            self.run(stages)
        if self.width > MAX_IDLE_WIDTH:
            self.memories, self.has_memories, self.remembered = None, False, 0

    def jump(self, const double[::1] phases not None):
        """Starts again from other phases, and remembers the best point so far."""
        _start_at(self, phases)

    def return_to_best(self):
        self.copy(HERE, BEST)
        self.restart()

    def set_power(self, double power):
        """Goes on from the best point under another power budget."""
        self.landscape.power, self.score, self.recorded = power, -INFINITY, 0
        self.return_to_best()
        self.visit(BEST)
        self._record()

    def best_phases(self):
        """The best point's phases. The landscape is left at that point, ready to give the rest of the design."""
        self.visit(BEST)
        return self.rows.base[BEST, : self.paths.elements].copy()

    def history(self):
        """The best score after each iteration."""
        return self.scores.base[: self.recorded]

    def power_slope(self):
        """``d value / d log(power)`` at the present point. More power is the same as stronger channels."""
        cdef Py_ssize_t k, n
        cdef double slope = 0
        self.paths.forward(&self.rows[HERE, 0])
        self.evaluate(HERE, HERE_GRADIENT)
        for k in range(self.paths.users):
            for n in range(self.paths.antennas):
                slope += (self.paths.h[SLOPES, k, n].conjugate() * self.paths.h[CHANNELS, k, n]).real / 2
        return slope

    def probe(self, const double[::1] offset not None):
        """The smooth value and its gradient at an offset from the present point, for checks of the gradient."""
        cdef Py_ssize_t i, elements = self.paths.elements, padding = self.paths.width - elements
        if offset.shape[0] != self.variables:
            raise ValueError(f"shapes disagree: expected {self.variables} variables")
        cdef double[::1] gradient = np.empty(self.variables)
        self.copy(TRIAL, HERE)
        for i in range(self.variables):
            self.rows[TRIAL, i if i < elements else i + padding] += offset[i]
        if self.first:
            self.paths.forward(&self.rows[TRIAL, 0])
        value = self.evaluate(TRIAL, TRIAL_GRADIENT)
        for i in range(self.variables):
            gradient[i] = self.rows[TRIAL_GRADIENT, i if i < elements else i + padding]
        return value, gradient.base

    cdef int take_memories(self) except -1:
        if not self.has_memories:
            self.memories, self.has_memories = real_rows(0, self.width, 2 * self.memory), True
        return 0

    cdef int run(self, Py_ssize_t stages) except -1 nogil:
        """Each stage centres the smoothing where the last one ended, sharpens it, and climbs to a tighter tolerance."""
        cdef double tolerance
        cdef bint settled
        for _ in range(min(stages, MAX_STAGES - self.stage)):
            if self.converged:
                break
            if self.landscape.smoothed:
                tolerance = max(self.tolerance, ROUGH * pow(0.2, self.stage))
                self.visit(HERE)
                self.landscape.sharpen(min(MAX_SHARPNESS, FIRST_SHARPNESS * pow(2, self.stage)))
            else:
                tolerance = self.tolerance if self.stage else ROUGH
                if self.first:
                    self.paths.forward(&self.rows[HERE, 0])
            settled = self._ascend(tolerance)
            self.stage += 1
            self.converged = (settled and tolerance == self.tolerance
                              and fabs(self.value - self.landscape.score) <= 10 * tolerance * self.landscape.scale)
        return 0

    cdef int _ascend(self, double tolerance) except -1 nogil:
        """Returns whether the last step and the next one both gain less than the tolerance."""
        cdef double slope, before, gained = INFINITY, small
        self.copy(TRIAL, HERE)  # steps leave locked phases alone, so both rows need them
        self.value = self.evaluate(HERE, HERE_GRADIENT)
        self._record()
        for _ in range(MAX_ITERATIONS):
            slope, before, small = self._choose_direction(), self.value, tolerance * self.landscape.scale
            if slope <= 1e-6 * small or slope <= small and gained <= small:
                return True
            if self._search_line(slope):
                gained = self.value - before
                self._remember()
                self.copy(HERE, TRIAL)
                self.copy(HERE_GRADIENT, TRIAL_GRADIENT)
                self.iterations += 1
                self._record()
            else:
                self.evaluate(HERE, HERE_GRADIENT)
                if not self.remembered:
                    return True  # not even the gradient leads up: the rest is rounding error
                self.remembered = 0
            self.heed_signals(self.paths.users * (self.paths.antennas + self.paths.users) * <double>self.width)
        return False

    cdef double _choose_direction(self) noexcept nogil:
        """The two-loop recursion, with the estimated curvatures as its first guess. Returns the slope along it."""
        cdef double[MAX_MEMORY] weights
        cdef Py_ssize_t age, slot, count = min(self.remembered, self.memory), first = self.first
        self.copy(DIRECTION, HERE_GRADIENT)
        for age in range(count):
            slot = (self.remembered - 1 - age) % self.memory
            weights[slot] = self.inverse_products[slot] * self._dot(_step(slot), DIRECTION)
            self._add(DIRECTION, DIRECTION, -weights[slot], _change(slot))
        divide(self._row(DIRECTION) + first, self.step_size if count else 1, self._row(DIRECTION) + first,
               self._row(CURVATURES) + first, self.width - first)
        for age in range(count - 1, -1, -1):
            slot = (self.remembered - 1 - age) % self.memory
            weights[slot] -= self.inverse_products[slot] * self._dot(_change(slot), DIRECTION)
            self._add(DIRECTION, DIRECTION, weights[slot], _step(slot))
        return self._dot(DIRECTION, HERE_GRADIENT)

    cdef bint _search_line(self, double slope) noexcept nogil:
        """Puts in TRIAL a point that is higher and, if one is near, less steep (the weak Wolfe conditions)."""
        cdef double turning = dot(&self.rows[DIRECTION, 0], &self.rows[DIRECTION, 0], self.paths.width - self.first)
        cdef double longest = min(1e3, M_PI * sqrt(self.paths.width / (turning + 1e-300)))  # half a turn, on average
        cdef double step = min(1.0, longest), value, shortfall
        cdef bint overshot = False
        for _ in range(30):
            self._add(TRIAL, HERE, step, DIRECTION)
            value = self.evaluate(TRIAL, TRIAL_GRADIENT)
            if not value >= self.value + 1e-4 * step * slope:
                shortfall = self.value + step * slope - value
                step *= max(0.1, step * slope / (2 * shortfall)) if shortfall > 0 else 0.1
                overshot = True
            elif overshot or 3 * step > longest or self._dot(DIRECTION, TRIAL_GRADIENT) <= 0.9 * slope:
                self.value = value
                return True
            else:
                step *= 3
        return False

    cdef void _remember(self) noexcept nogil:
        """Stores the step and the gradient's change, if the landscape curved downwards along it."""
        cdef Py_ssize_t slot = self.remembered % self.memory, first = self.first
        self._add(DIRECTION, TRIAL, -1, HERE)
        self._add(SCRATCH, HERE_GRADIENT, -1, TRIAL_GRADIENT)
        cdef double product = self._dot(DIRECTION, SCRATCH)
        if product > 1e-280:
            self.copy(_step(slot), DIRECTION)
            self.copy(_change(slot), SCRATCH)
            divide(self._row(SCRATCH) + first, 1, self._row(SCRATCH) + first, self._row(CURVATURES) + first,
                   self.width - first)
            self.step_size = product / self._dot(SCRATCH, _change(slot))
            self.inverse_products[slot] = 1 / product
            self.remembered += 1

    cdef void _record(self) noexcept nogil:
        if self.landscape.score > self.score:
            self.score = self.landscape.score
            self.copy(BEST, HERE)
        self.recorded = min(self.recorded + 1, <Py_ssize_t>MAX_HISTORY)
        self.scores[self.recorded - 1] = self.score

    cdef double evaluate(self, Py_ssize_t point, Py_ssize_t gradient) noexcept nogil:
        """The value and gradient at a row. Where no phase is free, the channels are taken to be up to date."""
        cdef Py_ssize_t i, offset = self.paths.width
        if not self.first:
            self.paths.forward(&self.rows[point, 0])
        for i in range(self.landscape.size):
            self.landscape.own[POINT, i] = self.rows[point, offset + i]
        cdef double value = self.landscape.evaluate(True)
        for i in range(self.landscape.size):
            self.rows[gradient, offset + i] = self.landscape.own[GRADIENT, i]
            self.rows[CURVATURES, offset + i] = self.landscape.own[CURVATURE, i]
        if not self.first:
            self.paths.pull_back(&self.rows[gradient, 0], &self.rows[CURVATURES, 0])
            for i in range(offset if self.some_locked else 0):
                self.rows[gradient, i] *= self.rows[FREE, i]
        return value

    cdef void visit(self, Py_ssize_t point) noexcept nogil:
        """Puts the channels and the landscape at a row."""
        cdef Py_ssize_t i
        self.paths.forward(&self.rows[point, 0])
        for i in range(self.landscape.size):
            self.landscape.own[POINT, i] = self.rows[point, self.paths.width + i]
        self.landscape.evaluate(False)

    cdef void restart(self) noexcept nogil:
        self.stage = self.remembered = 0
        self.converged = False

    cdef int heed_signals(self, double work) except -1 nogil:
        """Lets Ctrl-C through, after every few milliseconds' worth of multiplications."""
        self.work += work + 1000
        if self.work > 1e7:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef void copy(self, Py_ssize_t target, Py_ssize_t source) noexcept nogil:
        memcpy(self._row(target), self._row(source), self.width * sizeof(double))

    cdef double* _row(self, Py_ssize_t row) noexcept nogil:
        return &self.rows[row, 0] if row < MEMORIES else &self.memories[row - MEMORIES, 0]

    cdef double _dot(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        return dot(self._row(a) + self.first, self._row(b) + self.first, self.width - self.first)

    cdef void _add(self, Py_ssize_t out, Py_ssize_t a, double factor, Py_ssize_t b) noexcept nogil:
        add_scaled(self._row(out) + self.first, self._row(a) + self.first, factor, self._row(b) + self.first,
                   self.width - self.first)


cdef inline Py_ssize_t _step(Py_ssize_t slot) noexcept nogil:
    return MEMORIES + 2 * slot


cdef inline Py_ssize_t _change(Py_ssize_t slot) noexcept nogil:
    return MEMORIES + 2 * slot + 1


cdef int _start_at(Climb climb, const double[::1] phases) except -1:
    cdef Py_ssize_t i
    if phases.shape[0] != climb.paths.elements:
        raise ValueError(f"shapes disagree: expected {climb.paths.elements} phases")
    for i in range(phases.shape[0]):
        climb.rows[HERE, i] = phases[i]
    if climb.landscape.size:
        with nogil:
            climb.paths.forward(&climb.rows[HERE, 0])
            climb.landscape.start()
            for i in range(climb.landscape.size):
                climb.rows[HERE, climb.paths.width + i] = climb.landscape.own[POINT, i]
    climb.restart()
    return 0
