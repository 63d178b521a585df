cimport cython

from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.climbing.lbfgs cimport LBFGS


@cython.final
cdef class Climb(LBFGS):
    cdef readonly Landscape landscape
    cdef readonly double score, scale
    cdef public double tolerance, expected_scale
    cdef readonly bint converged
    cdef readonly Py_ssize_t stage
    cdef double* best
    cdef double[:, ::1] scores
    cdef Py_ssize_t recorded

    cdef int run(self, Py_ssize_t stages) except -1 nogil
    cdef void restart(self) noexcept nogil
    cdef int visit(self, const double* point) except -1 nogil
