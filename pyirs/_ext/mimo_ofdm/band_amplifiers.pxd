cimport cython

from pyirs._ext.algebra cimport Matrix
from pyirs._ext.beams.amplifiers cimport Amplifiers
from pyirs._ext.mimo_ofdm.receivers cimport Receivers


@cython.final
cdef class BandAmplifiers(Amplifiers):
    cdef Receivers receivers
    cdef Py_ssize_t senders
    cdef Py_ssize_t[::1] first_of
    cdef double complex[:, ::1] toward, away

    cdef void find_noise(self) noexcept nogil
    cdef void noise_back(self) noexcept nogil
    cdef Matrix _arriving(self, Py_ssize_t index, Py_ssize_t f) noexcept nogil
    cdef Matrix _toward(self, Py_ssize_t index, Py_ssize_t f) noexcept nogil
