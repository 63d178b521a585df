cimport cython

from pyirs._ext.algebra cimport MAX_MEMORIES
from pyirs._ext.climbing.chain cimport Chain
from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.workspace cimport Workspace


@cython.final
cdef class Climb(Workspace):
    cdef readonly Landscape landscape
    cdef readonly double score, value, scale
    cdef public double tolerance
    cdef readonly bint converged
    cdef readonly Py_ssize_t iterations, stage
    cdef Chain chain
    cdef double* here
    cdef double* gradient
    cdef double* trial
    cdef double* trial_gradient
    cdef double* curvature
    cdef double* direction
    cdef double* best
    cdef double* free
    cdef double[:, ::1] scores
    cdef Workspace memory_space
    cdef double[:, ::1] steps, changes
    cdef double[MAX_MEMORIES] inverse_products
    cdef double step_size, work
    cdef Py_ssize_t size, first, memory, remembered, recorded
    cdef bint some_locked

    cdef int take_memories(self) except -1
    cdef int run(self, Py_ssize_t stages) except -1 nogil
    cdef void restart(self) noexcept nogil
    cdef int evaluate(self, const double* point, double* gradient) except -1 nogil
    cdef int visit(self, const double* point) except -1 nogil
    cdef void copy(self, double* target, const double* source) noexcept nogil
    cdef int check_interrupt(self, double work) except -1 nogil
    cdef int _ascend(self, double tolerance) except -1 nogil
    cdef double _choose_direction(self) noexcept nogil
    cdef int _search_line(self, double slope) except -1 nogil
    cdef void _remember(self) noexcept nogil
    cdef void _record(self) noexcept nogil
