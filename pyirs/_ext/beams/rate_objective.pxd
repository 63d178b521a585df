cimport cython

from pyirs._ext.algebra cimport Matrix
from pyirs._ext.objectives.objective cimport ObjectiveKernel
from pyirs._ext.schemes.scheme cimport SchemeKernel
from pyirs._ext.workspace cimport Workspace


@cython.final
cdef class RateObjective(Workspace):
    cdef list schemes, objectives
    cdef SchemeKernel scheme
    cdef ObjectiveKernel objective
    cdef Py_ssize_t samples, pooled
    cdef double[::1] by_rate
    cdef double value, score, scale, by_power, by_surface_power

    cdef void find_rates(self, const double* x, Matrix heard, double gain, const double* noise, bint smooth) noexcept nogil
    cdef int exact(self, double power, double surface_power) except -1 nogil
    cdef int smooth(self, double power, double surface_power, bint with_gradient) except -1 nogil
    cdef void backward(self, Matrix heard, Matrix heard_gradient, double* by_noise, double* gradient, double* curvature) noexcept nogil
    cdef void sharpen(self, double sharpness) noexcept nogil
    cdef void _hand_over(self, ObjectiveKernel objective, Py_ssize_t index, bint smooth, double power, double surface_power) noexcept nogil
