"""The one climbing routine: stages of L-BFGS, each on a sharper landscape. See docs/engine.md."""

cimport cython
from libc.math cimport INFINITY, fabs, pow

from pyirs._ext.climbing.chain cimport Chain
from pyirs._ext.objectives.objective cimport is_met
from pyirs._ext.workspace cimport entries, real_array

cdef enum:
    MAX_STAGES = 40
    MAX_ITERATIONS = 400  # in one stage
    MAX_NESTED_ITERATIONS = 15  # in one stage, where the beams are climbed again after each
    MAX_INNER_ITERATIONS = 64
    LONG_MEMORY = 32  # which only stiff directions repay
    SHORT_MEMORY = 5
    MAX_HISTORY = 4096
    MAX_IDLE_SIZE = 2048  # a wider climb gives up its memories between calls, since many may be in a race

cdef double ROUGH = 1e-3  # the first stage's tolerance; each later one is 5 times tighter, down to Climb.tolerance
cdef double FIRST_SHARPNESS = 2, SHARPENING = 1.5  # the factor from each stage to the next
cdef double INNER_TOLERANCE = 1e-6, NESTED_SLACK = 12  # times the tolerance, since a nested step gains and costs more


@cython.final
cdef class Climb(LBFGS):
    """A climb on ``landscape`` from the surfaces' variables ``start``. It holds its place, and the best point it met.

    ``score`` is the true objective at that best point. ``value`` is the smooth one at the present point, which early on
    is the better guess of where the climb will end. ``tolerance`` is relative to ``scale``. With ``others``, it climbs
    the sum of all landscapes by ``weights``.

    The first stage is smoothed and stopped as if the scale were at least ``expected_scale``. A start that lies far
    below its summit would otherwise get the sharpest stage of all.
    """

    def __cinit__(self, Landscape landscape not None, start, others=(), weights=(1,)):
        cdef Chain chain = Chain([landscape, *others], weights)
        self.prepare(chain, LONG_MEMORY if chain.smoothed or landscape.channel_map.dense_hessian else SHORT_MEMORY, MAX_ITERATIONS)
        self.landscape, self.scores = landscape, self.table(1, MAX_HISTORY, False)
        cdef double[::1] best = self.reals(self.size + 1)
        self.best, self.score, self.tolerance = &best[0], -INFINITY, 1e-6 if self.size > chain.surface_size else 1e-9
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
            self.drop_memories()

    def nest(self):
        """From now on, climbs the landscapes' own variables again after each step of the surfaces."""
        self.inner, self.most_iterations = LBFGS(), MAX_NESTED_ITERATIONS
        self.inner.prepare(self.chain, LONG_MEMORY, MAX_INNER_ITERATIONS)
        self.inner.first = self.chain.surface_size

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
        self.record()

    def best_setting(self):
        """The surfaces' variables at the best point. The landscape is left there, ready to give the rest of the
        design."""
        self.visit(self.best)
        return real_array(self.best, self.chain.surface_size)

    def present_setting(self):
        """The same at the present point."""
        self.visit(self.here)
        return real_array(self.here, self.chain.surface_size)

    def history(self, double unit=1):
        """The best score after each iteration, times ``unit``."""
        cdef Py_ssize_t i
        history = real_array(&self.scores[0, 0], self.recorded)
        cdef double* scores = <double*>entries(history)
        for i in range(self.recorded):
            scores[i] *= unit
        return history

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

    cdef int run(self, Py_ssize_t stages) except -1 nogil:
        """Each stage centres the smoothing where the last one ended, sharpens it, and climbs to a tighter tolerance."""
        cdef double tolerance, least_scale
        cdef bint settled
        for _ in range(min(stages, MAX_STAGES - self.stage)):
            if self.converged:
                break
            self.chain.move_surfaces(self.here)
            if self.landscape.channel_map.dense_hessian and self.stage < 3:
                self.landscape.channel_map.recentre(self.here)
                if self.landscape.channel_map.coupling is None:  # coupled surfaces have nothing to recentre
                    self.chain.move_surfaces(self.here)
                self.remembered = 0
            least_scale = 0 if self.stage else self.expected_scale
            if self.chain.smoothed:
                tolerance = max(self.tolerance, ROUGH * pow(0.2, self.stage))
                self.chain.evaluate(self.here, NULL, NULL)
                self.chain.sharpen(FIRST_SHARPNESS * pow(SHARPENING, self.stage), least_scale)
            else:
                tolerance = self.tolerance if self.stage else ROUGH
            self.inner_tolerance = min(INNER_TOLERANCE, 0.1 * tolerance)
            settled = self.ascend(tolerance if self.inner is None or self.first else max(tolerance, NESTED_SLACK * self.tolerance), least_scale)
            self.stage += 1
            self.scale = self.chain.scale
            self.converged = (settled and tolerance == self.tolerance
                              and fabs(self.value - self.chain.score) <= 10 * tolerance * self.scale)
        return 0

    cdef void record(self) noexcept nogil:
        if self.chain.score > self.score:
            self.score = self.chain.score
            self.copy(self.best, self.here)
        self.recorded = min(self.recorded + 1, <Py_ssize_t>MAX_HISTORY)
        self.scores[0, self.recorded - 1] = self.score

    cdef int visit(self, const double* point) except -1 nogil:
        """Puts the channels and the landscapes at a point."""
        self.chain.move_surfaces(point)
        return self.chain.evaluate(point, NULL, NULL)

    cdef void restart(self) noexcept nogil:
        self.stage = self.remembered = 0
        self.converged = False
