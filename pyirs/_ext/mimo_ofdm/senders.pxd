cimport cython

from pyirs._ext.algebra cimport Matrix
from pyirs._ext.beams.budget cimport Budget
from pyirs._ext.beams.precoder cimport Precoder
from pyirs._ext.workspace cimport Workspace


cdef class Sender(Workspace):
    cdef Budget budget
    cdef Py_ssize_t subcarrier, first_antenna, antennas, streams, size
    cdef Py_ssize_t[::1] stream_of
    cdef double[::1] mask
    cdef double complex[:, ::1] beams, beam_gradient

    cdef void precode(self, const double* x) noexcept nogil
    cdef void precode_back(self, double* gradient) noexcept nogil
    cdef void fit(self, double* x) noexcept nogil
    cdef void sharpen(self) noexcept nogil
    cdef void estimate_curvature(self, Matrix by_antenna, const double* by_stream, double price, double* curvature) noexcept nogil


@cython.final
cdef class MaskedPrecoder(Precoder):
    cdef double[::1] mask


@cython.final
cdef class NullingSender(Sender):
    cdef MaskedPrecoder precoder
    cdef Py_ssize_t rows
    cdef double[::1] costs
    cdef double[:, ::1] reach
