cimport cython

from pyirs._ext.landscape cimport Landscape
from pyirs._ext.paths cimport Paths

cdef enum:
    MAX_MEMORY = 32  # the most steps that L-BFGS remembers

cdef enum:  # the rows of Climb.rows; each holds the phases, then the landscape's own variables
    HERE, HERE_GRADIENT, TRIAL, TRIAL_GRADIENT, CURVATURES, DIRECTION, SCRATCH, BEST, FREE
    MEMORIES  # from here on the rows of Climb.memories, in pairs: a step, and the gradient's change along it


@cython.final
cdef class Climb:
    cdef readonly Landscape landscape
    cdef readonly double score, value
    cdef public double tolerance
    cdef readonly bint converged
    cdef readonly Py_ssize_t variables, iterations
    cdef Paths paths
    cdef double[:, ::1] rows, memories
    cdef double[::1] scores
    cdef double[MAX_MEMORY] inverse_products
    cdef double step_size, work
    cdef Py_ssize_t width, first, memory, stage, remembered, recorded
    cdef bint some_locked, has_memories

    cdef int take_memories(self) except -1
    cdef int run(self, Py_ssize_t stages) except -1 nogil
    cdef void restart(self) noexcept nogil
    cdef double evaluate(self, Py_ssize_t point, Py_ssize_t gradient) noexcept nogil
    cdef void visit(self, Py_ssize_t point) noexcept nogil
    cdef void copy(self, Py_ssize_t target, Py_ssize_t source) noexcept nogil
    cdef int heed_signals(self, double work) except -1 nogil
    cdef int _ascend(self, double tolerance) except -1 nogil
    cdef double _choose_direction(self) noexcept nogil
    cdef bint _search_line(self, double slope) noexcept nogil
    cdef void _remember(self) noexcept nogil
    cdef void _record(self) noexcept nogil
    cdef double* _row(self, Py_ssize_t row) noexcept nogil
    cdef double _dot(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil
    cdef void _add(self, Py_ssize_t out, Py_ssize_t a, double factor, Py_ssize_t b) noexcept nogil
