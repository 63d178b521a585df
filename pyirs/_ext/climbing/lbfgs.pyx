"""L-BFGS up a chain's smooth value. See docs/engine.md."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, sqrt
from libc.string cimport memcpy

from pyirs._ext.algebra cimport Memories, routines
from pyirs._ext.vector cimport add_scaled, dot, weighted_square


cdef class LBFGS(Workspace):
    """Moves the variables from ``first`` on, except surfaces' variables that are not ``free``.

    With an ``inner`` one, that climbs the landscapes' own variables again at each setting of the surfaces that is
    tried.
    """

    cdef int prepare(self, Chain chain, Py_ssize_t memories, Py_ssize_t most_iterations) except -1:
        cdef Py_ssize_t i
        self.chain, self.size, self.most_iterations = chain, chain.size, most_iterations
        self.memory = memories + 1  # one more row takes the step that may be turned down
        cdef double[:, ::1] rows = self.table(7, self.size + 1)
        self.here, self.gradient, self.trial, self.trial_gradient = &rows[0, 0], &rows[1, 0], &rows[2, 0], &rows[3, 0]
        self.curvature, self.direction, self.free = &rows[4, 0], &rows[5, 0], &rows[6, 0]
        for i in range(self.size):
            self.curvature[i] = self.free[i] = 1
        self.value = -INFINITY
        return 0

    cdef int take_memories(self) except -1:
        if self.memory_space is None:
            self.memory_space = Workspace()
            self.steps = self.memory_space.table(self.memory, self.size + 1, False)
            self.changes = self.memory_space.table(self.memory, self.size + 1, False)
        return 0 if self.inner is None else self.inner.take_memories()

    cdef void drop_memories(self) noexcept:
        self.memory_space, self.remembered = None, 0
        if self.inner is not None:
            self.inner.drop_memories()

    cdef int ascend(self, double tolerance, double least_scale) except -1 nogil:
        """Returns whether the last step and the next one both gain less than ``tolerance`` times the scale.

        The surfaces must have been moved to ``here``.
        """
        cdef double slope, before, gained = INFINITY, small
        self.copy(self.trial, self.here)  # steps leave locked variables alone, so both points need them
        self._settle(self.here, self.gradient)
        self.value = self.chain.value
        self.record()
        for _ in range(self.most_iterations):
            slope, before, small = self._choose_direction(), self.value, tolerance * max(self.chain.scale, least_scale)
            if slope <= 1e-6 * small or slope <= small and gained <= small:
                return True
            if self._search_line(slope):
                gained = self.value - before
                self._remember()
                self.here, self.trial, self.gradient, self.trial_gradient = self.trial, self.here, self.trial_gradient, self.gradient
                self.iterations += 1
                self.record()
            else:
                self.evaluate(self.here, self.gradient)
                if not self.remembered:
                    return True  # not even the gradient leads up: the rest is rounding error
                self.remembered = 0
        return False

    cdef void record(self) noexcept nogil:
        """Follows each step, with the chain at ``here``."""

    cdef double _choose_direction(self) noexcept nogil:
        """The two-loop recursion, with the estimated curvatures as its first guess. Returns the slope along it."""
        cdef Py_ssize_t first = self.first, length = self.size - self.first
        cdef Memories memories = Memories(
            &self.steps[0, first], &self.changes[0, first], &self.inverse_products[0], self.steps.strides[0] // sizeof(double),
            self.memory, min(self.remembered, self.memory - 1), (self.remembered + self.memory - 1) % self.memory,
        )
        memcpy(self.direction + first, self.gradient + first, length * sizeof(double))
        routines.two_loops(self.direction + first, &memories, self.step_size if memories.count else 1,
                           self.curvature + first, length)
        return dot(self.direction + first, self.gradient + first, length)

    cdef int _search_line(self, double slope) except -1 nogil:
        """Puts in ``trial`` a point that is higher and, if one is near, less steep (the weak Wolfe conditions)."""
        cdef Py_ssize_t first = self.first, length = self.size - self.first, turning = self.chain.surface_size - self.first
        cdef double turn = dot(self.direction, self.direction, turning)
        cdef double longest = min(1e3, M_PI * sqrt((turning + 1e-3) / (turn + 1e-300)))  # half a turn, on average
        cdef double step = min(1.0, longest), shortfall
        cdef bint overshot = False
        for _ in range(30 if slope < INFINITY else 0):
            add_scaled(self.trial + first, self.here + first, step, self.direction + first, length)
            self._move_surfaces(self.trial)
            self._settle(self.trial, self.trial_gradient)
            self.check_interrupt(self.chain.work + 100.0 * self.size)
            if self.chain.value == self.value and overshot:
                break  # what is left to gain is below the value's rounding
            if not self.chain.value >= self.value + 1e-4 * step * slope:
                shortfall = self.value + step * slope - self.chain.value
                step *= max(0.1, step * slope / (2 * shortfall)) if shortfall > 0 else 0.1
                overshot = True
            elif overshot or 3 * step > longest or dot(self.direction + first, self.trial_gradient + first, length) <= 0.9 * slope:
                self.value = self.chain.value
                return True
            else:
                step *= 3
        return False

    cdef void _remember(self) noexcept nogil:
        """Stores the step and the gradient's change, if the landscape curved downwards along it."""
        cdef Py_ssize_t slot = self.remembered % self.memory, first = self.first, length = self.size - self.first
        cdef double* step = &self.steps[slot, first]
        cdef double* change = &self.changes[slot, first]
        add_scaled(step, self.trial + first, -1, self.here + first, length)
        add_scaled(change, self.gradient + first, -1, self.trial_gradient + first, length)
        cdef double product = dot(step, change, length)
        if product > 1e-280:
            self.step_size = product / weighted_square(change, self.curvature + first, length)
            self.inverse_products[slot] = 1 / product
            self.remembered += 1

    cdef int evaluate(self, const double* point, double* gradient) except -1 nogil:
        """The chain's value and gradient. Where the surfaces are locked, the channels are taken to be up to date."""
        self._move_surfaces(point)
        return self._differentiate(point, gradient)

    cdef void _move_surfaces(self, const double* point) noexcept nogil:
        if self.first < self.chain.surface_size:
            self.chain.move_surfaces(point)

    cdef int _settle(self, double* point, double* gradient) except -1 nogil:
        """At the present channels: the value and gradient, after any ``inner`` ascent has moved the point."""
        if self.inner is not None and not self.first:
            self.copy(self.inner.here, point)
            self.inner.ascend(self.inner_tolerance, 0)
            self.copy(point, self.inner.here)
        return self._differentiate(point, gradient)

    cdef int _differentiate(self, const double* point, double* gradient) except -1 nogil:
        cdef Py_ssize_t i
        self.chain.hold_surfaces(0 < self.chain.surface_size <= self.first)
        self.chain.evaluate(point, gradient, self.curvature)
        if self.first < self.chain.surface_size:
            self.chain.surface_gradient(point, gradient, self.curvature)
            for i in range(self.chain.surface_size if self.some_locked else 0):
                gradient[i] *= self.free[i]
        return 0

    cdef int check_interrupt(self, double work) except -1 nogil:
        """Lets Ctrl-C through, after every few milliseconds' worth of multiplications."""
        self.work += work + 1000
        if self.work > 1e7:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef void copy(self, double* target, const double* source) noexcept nogil:
        memcpy(target, source, self.size * sizeof(double))
