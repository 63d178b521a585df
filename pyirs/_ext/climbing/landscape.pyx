"""What the climb climbs: a smooth function of the channels and of some variables of its own."""

import numpy as np

from libc.math cimport sqrt

from pyirs._ext.paths cimport CHANNELS, SLOPES, Paths
from pyirs._ext.vector cimport scaled


cdef class Landscape:
    """The base of all objectives. Rates are in nats, with noise 1 and a power budget of ``power`` (1 at first).

    A subclass with ``size`` variables of its own keeps them, their gradient and an estimate of the Hessian's
    diagonal in the three rows of ``own``.
    """

    def __cinit__(self, Paths paths not None, *arguments, **options):
        self.paths, self.power = paths, 1

    cdef void start(self) noexcept nogil:
        """Chooses ``own[POINT]`` for the present channels."""

    cdef void sharpen(self, double sharpness) noexcept nogil:
        """Where ``smoothed``: moves the smoothing's centre to the point last evaluated, and sets its sharpness."""

    cdef double evaluate(self, bint with_gradient) noexcept nogil:
        """The smooth value at ``paths.h[CHANNELS]`` and ``own[POINT]``.

        Also sets ``score``, the true objective, and ``scale``, the rate that tolerances are relative to.
        With the gradient, it fills ``paths.h[SLOPES]`` and the other two rows of ``own``.
        """
        return 0

    cdef void spread_over_antennas(self, Py_ssize_t k, double by_gain) noexcept nogil:
        """Sets user k's slopes, for a value that depends on its channel through ``power ‖h_k‖²`` alone."""
        cdef Py_ssize_t n
        for n in range(self.paths.antennas):
            self.paths.h[SLOPES, k, n] = scaled(2 * self.power * by_gain, self.paths.h[CHANNELS, k, n])

    cdef object matched_beamformers(self, const double* shares):
        """(N, K) beams along ``conj(h_k)`` that split ``power`` in proportion to the K shares."""
        cdef Py_ssize_t k, n
        cdef double total = 0, length
        result = np.empty((self.paths.antennas, self.paths.users), complex)
        cdef double complex[:, ::1] beams = result
        for k in range(self.paths.users):
            total += shares[k]
        for k in range(self.paths.users):
            length = sqrt(self.power * shares[k] / total / self.paths.gain(k))
            for n in range(self.paths.antennas):
                beams[n, k] = scaled(length, self.paths.h[CHANNELS, k, n].conjugate())
        return result
