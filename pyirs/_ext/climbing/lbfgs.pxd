from pyirs._ext.algebra cimport MAX_MEMORIES
from pyirs._ext.climbing.chain cimport Chain
from pyirs._ext.workspace cimport Workspace


cdef class LBFGS(Workspace):
    cdef readonly double value
    cdef readonly Py_ssize_t iterations
    cdef Chain chain
    cdef LBFGS inner
    cdef double* here
    cdef double* gradient
    cdef double* trial
    cdef double* trial_gradient
    cdef double* curvature
    cdef double* direction
    cdef double* free
    cdef Workspace memory_space
    cdef double[:, ::1] steps, changes
    cdef double[MAX_MEMORIES] inverse_products
    cdef double step_size, work, inner_tolerance
    cdef Py_ssize_t size, first, memory, remembered, most_iterations
    cdef bint some_locked

    cdef int prepare(self, Chain chain, Py_ssize_t memories, Py_ssize_t most_iterations) except -1
    cdef int take_memories(self) except -1
    cdef void drop_memories(self) noexcept
    cdef int ascend(self, double tolerance, double least_scale) except -1 nogil
    cdef void record(self) noexcept nogil
    cdef int evaluate(self, const double* point, double* gradient) except -1 nogil
    cdef void copy(self, double* target, const double* source) noexcept nogil
    cdef int check_interrupt(self, double work) except -1 nogil
    cdef double _choose_direction(self) noexcept nogil
    cdef int _search_line(self, double slope) except -1 nogil
    cdef void _remember(self) noexcept nogil
    cdef void _move_surfaces(self, const double* point) noexcept nogil
    cdef int _settle(self, double* point, double* gradient) except -1 nogil
    cdef int _differentiate(self, const double* point, double* gradient) except -1 nogil
