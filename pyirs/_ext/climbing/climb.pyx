"""The one climbing routine: L-BFGS over a chain's variables. See docs/engine.md."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, fabs, pow, sqrt
from libc.string cimport memcpy

from pyirs._ext.algebra cimport Memories, routines
from pyirs._ext.objectives.objective cimport is_met
from pyirs._ext.vector cimport add_scaled, dot, weighted_square
from pyirs._ext.workspace cimport real_array

cdef enum:
    MAX_STAGES = 40
    MAX_ITERATIONS = 400  # in one stage
    MAX_HISTORY = 4096
    MAX_IDLE_SIZE = 2048  # a wider climb gives up its memories between calls, since many may be in a race

cdef double ROUGH = 1e-3  # the first stage's tolerance; each later one is 5 times tighter, down to Climb.tolerance
cdef double FIRST_SHARPNESS = 2, SHARPENING = 1.5  # the factor from each stage to the next


@cython.final
cdef class Climb(Workspace):
    """A climb on ``landscape`` from the surfaces' variables ``start``. It holds its place, and the best point it met.

    ``score`` is the true objective at that best point. ``value`` is the smooth one at the present point, which early on
    is the better guess of where the climb will end. ``tolerance`` is relative to ``scale``. With ``others``, it climbs
    the sum of all landscapes by ``weights``.
    """

    def __cinit__(self, Landscape landscape not None, start, others=(), weights=(1,)):
        cdef Py_ssize_t i
        self.landscape, self.chain = landscape, Chain([landscape, *others], weights)
        self.size = self.chain.size
        cdef double[:, ::1] rows = self.table(8, self.size + 1)
        self.here, self.gradient, self.trial, self.trial_gradient = &rows[0, 0], &rows[1, 0], &rows[2, 0], &rows[3, 0]
        self.curvature, self.direction, self.best, self.free = &rows[4, 0], &rows[5, 0], &rows[6, 0], &rows[7, 0]
        # Only stiff directions repay a long memory. One more row takes the step that may be turned down.
        self.memory = 1 + (32 if self.chain.smoothed or landscape.channel_map.dense_hessian else 5)
        self.scores = self.table(1, MAX_HISTORY, False)
        self.value = -INFINITY
        self.score, self.tolerance = -INFINITY, 1e-6 if self.size > self.chain.surface_size else 1e-9
        for i in range(self.size):
            self.curvature[i] = self.free[i] = 1
        self.jump(start)
        self.copy(self.best, self.here)

    @property
    def feasible(self):
        """Whether the best point meets every demand."""
        return is_met(self.score)

    @property
    def finished(self):
        """Whether it has converged, or has no stage left."""
        return self.converged or self.stage >= MAX_STAGES

    def advance(self, Py_ssize_t stages=MAX_STAGES):
        """Climbs for at most that many more stages. A landscape that is not smoothed takes two."""
        if self.converged or stages <= 0:
            return
        self.take_memories()
        with nogil:
            self.run(stages)
        if self.size > MAX_IDLE_SIZE:
            self.memory_space, self.remembered = None, 0

    def jump(self, const double[::1] start not None):
        """Starts again from another setting of the surfaces, and remembers the best point so far."""
        cdef Py_ssize_t i
        if start.shape[0] != self.chain.surface_size:
            raise ValueError(f"shapes disagree: expected {self.chain.surface_size} variables")
        for i in range(start.shape[0]):
            self.here[i] = start[i]
        if self.size > self.chain.surface_size:
            with nogil:
                self.chain.move_surfaces(self.here)
                self.chain.start(self.here)
        self.restart()

    def return_to_best(self):
        self.copy(self.here, self.best)
        self.restart()

    def set_power(self, double power):
        """Goes on from the best point under another power budget."""
        self.landscape.power, self.score, self.recorded = power, -INFINITY, 0
        self.return_to_best()
        self.visit(self.best)
        self._record()

    def best_setting(self):
        """The surfaces' variables at the best point. The landscape is left there, ready to give the rest of the
        design."""
        self.visit(self.best)
        return real_array(self.best, self.chain.surface_size)

    def present_setting(self):
        """The same at the present point."""
        self.visit(self.here)
        return real_array(self.here, self.chain.surface_size)

    def history(self):
        """The best score after each iteration."""
        return real_array(&self.scores[0, 0], self.recorded)

    def power_slope(self):
        """``d value / d log(power)`` at the present point."""
        self.chain.move_surfaces(self.here)
        self.evaluate(self.here, self.gradient)
        return self.landscape.power_slope()

    def probe(self, const double[::1] offset=None):
        """The smooth value and its gradient at an offset from the present point, for checks of the gradient."""
        cdef Py_ssize_t i
        if offset is not None and offset.shape[0] != self.size:
            raise ValueError(f"shapes disagree: expected {self.size} variables")
        for i in range(self.size):
            self.trial[i] = self.here[i] + (0 if offset is None else offset[i])
        self.chain.move_surfaces(self.trial)
        self.evaluate(self.trial, self.trial_gradient)
        return self.chain.value, real_array(self.trial_gradient, self.size)

    cdef int take_memories(self) except -1:
        if self.memory_space is None:
            self.memory_space = Workspace()
            self.steps = self.memory_space.table(self.memory, self.size + 1, False)
            self.changes = self.memory_space.table(self.memory, self.size + 1, False)
        return 0

    cdef int run(self, Py_ssize_t stages) except -1 nogil:
        """Each stage centres the smoothing where the last one ended, sharpens it, and climbs to a tighter tolerance."""
        cdef double tolerance
        cdef bint settled
        for _ in range(min(stages, MAX_STAGES - self.stage)):
            if self.converged:
                break
            if self.chain.smoothed or self.landscape.channel_map.dense_hessian or self.first:  # or else the ascent does it
                self.chain.move_surfaces(self.here)
            if self.landscape.channel_map.dense_hessian and self.stage < 3:
                self.landscape.channel_map.recentre(self.here)
                self.remembered = 0
            if self.chain.smoothed:
                tolerance = max(self.tolerance, ROUGH * pow(0.2, self.stage))
                self.chain.evaluate(self.here, NULL, NULL)
                self.chain.sharpen(FIRST_SHARPNESS * pow(SHARPENING, self.stage))
            else:
                tolerance = self.tolerance if self.stage else ROUGH
            settled = self._ascend(tolerance)
            self.stage += 1
            self.scale = self.chain.scale
            self.converged = (settled and tolerance == self.tolerance
                              and fabs(self.value - self.chain.score) <= 10 * tolerance * self.scale)
        return 0

    cdef int _ascend(self, double tolerance) except -1 nogil:
        """Returns whether the last step and the next one both gain less than the tolerance."""
        cdef double slope, before, gained = INFINITY, small
        self.copy(self.trial, self.here)  # steps leave locked variables alone, so both points need them
        self.evaluate(self.here, self.gradient)
        self.value = self.chain.value
        self._record()
        for _ in range(MAX_ITERATIONS):
            slope, before, small = self._choose_direction(), self.value, tolerance * self.chain.scale
            if slope <= 1e-6 * small or slope <= small and gained <= small:
                return True
            if self._search_line(slope):
                gained = self.value - before
                self._remember()
                self.here, self.trial, self.gradient, self.trial_gradient = self.trial, self.here, self.trial_gradient, self.gradient
                self.iterations += 1
                self._record()
            else:
                self.evaluate(self.here, self.gradient)
                if not self.remembered:
                    return True  # not even the gradient leads up: the rest is rounding error
                self.remembered = 0
        return False

    cdef double _choose_direction(self) noexcept nogil:
        """The two-loop recursion, with the estimated curvatures as its first guess. Returns the slope along it."""
        cdef Py_ssize_t first = self.first, length = self.size - self.first
        cdef Memories memories = Memories(
            &self.steps[0, first], &self.changes[0, first], &self.inverse_products[0], self.steps.strides[0] // sizeof(double),
            self.memory, min(self.remembered, self.memory - 1), (self.remembered + self.memory - 1) % self.memory,
        )
        self.copy(self.direction, self.gradient)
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
            self.evaluate(self.trial, self.trial_gradient)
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

    cdef void _record(self) noexcept nogil:
        if self.chain.score > self.score:
            self.score = self.chain.score
            self.copy(self.best, self.here)
        self.recorded = min(self.recorded + 1, <Py_ssize_t>MAX_HISTORY)
        self.scores[0, self.recorded - 1] = self.score

    cdef int evaluate(self, const double* point, double* gradient) except -1 nogil:
        """The chain's value and gradient. Where the surfaces are locked, the channels are taken to be up to date."""
        cdef Py_ssize_t i
        cdef bint moving = self.first < self.chain.surface_size
        if moving:
            self.chain.move_surfaces(point)
        self.chain.evaluate(point, gradient, self.curvature)
        if moving:
            self.chain.surface_gradient(point, gradient, self.curvature)
            for i in range(self.chain.surface_size if self.some_locked else 0):
                gradient[i] *= self.free[i]
        return 0

    cdef int visit(self, const double* point) except -1 nogil:
        """Puts the channels and the landscapes at a point."""
        self.chain.move_surfaces(point)
        return self.chain.evaluate(point, NULL, NULL)

    cdef void restart(self) noexcept nogil:
        self.stage = self.remembered = 0
        self.converged = False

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
