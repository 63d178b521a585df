cimport cython

from pyirs._ext.beams.budget cimport Budget
from pyirs._ext.beams.precoder cimport Precoder


@cython.final
cdef class CellPrecoder(Precoder):
    cdef Budget budget
    cdef double[::1] costs
    cdef double[:, ::1] reach, received_curvature

    cdef bint forward(self, const double* x, double power, double complex[:, ::1] beams) noexcept nogil
    cdef void backward(self, double complex[:, ::1] partials, double by_power, double* gradient) noexcept nogil
    cdef void estimate_curvature(self, double[:, ::1] received_curvature, double[:, ::1] received, double price, double* curvature) noexcept nogil
    cdef void sharpen(self, double sharpness, const double* spreads) noexcept nogil
