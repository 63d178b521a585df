"""The chain from the channels onwards: a smooth function of them, and of some variables of its own."""

from libc.math cimport sqrt

from pyirs._ext.vector cimport scaled
from pyirs._ext.workspace cimport complex_array, entries


cdef class Landscape(Workspace):
    """``Downlink`` is the general one, and the shortcuts are others. Rates are in nats, and the noise is 1.

    Every station's budget is ``power``, which is 1 at first. ``work`` is about the multiplications in one evaluation.
    """

    def __cinit__(self, ChannelMap channel_map not None, *arguments, **options):
        self.channel_map, self.power, self.work = channel_map, 1, 50.0 * channel_map.users * channel_map.antennas

    cdef int start(self, double* x) except -1 nogil:
        """Chooses its ``size`` variables for the present channels."""
        return 0

    cdef void sharpen(self, double sharpness) noexcept nogil:
        """Where ``smoothed``: moves the smoothing's centre to the point last evaluated, and sets its sharpness
        relative to ``scale``."""

    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil:
        """Sets the smooth ``value``, the true ``score``, and the ``scale`` that tolerances are relative to.

        Unless ``gradient`` is NULL, it also fills that, a positive estimate of the Hessian's diagonal, and the
        partials in ``channel_map``.
        """
        return 0

    cdef double power_slope(self) noexcept nogil:
        """``d value / d log(power)``, after a gradient. More power is the same as stronger channels."""
        cdef Py_ssize_t k, n
        cdef double slope = 0
        for k in range(self.channel_map.users):
            for n in range(self.channel_map.antennas):
                slope += (self.channel_map.channel_gradient[k, n].conjugate() * self.channel_map.channels[k, n]).real / 2
        return slope

    cdef void spread_over_antennas(self, Py_ssize_t k, double by_gain) noexcept nogil:
        """Sets user k's partials, for a value that depends on its channel through ``power ‖h_k‖²`` alone."""
        cdef Py_ssize_t n
        for n in range(self.channel_map.antennas):
            self.channel_map.channel_gradient[k, n] = scaled(2 * self.power * by_gain, self.channel_map.channels[k, n])

    cdef object matched_beamformers(self, const double* shares, double unit=1):
        """(N, K) beams along ``conj(h_k)`` that split ``power`` in proportion to the K shares, times ``unit``."""
        cdef Py_ssize_t k, n
        cdef double total = 0, length
        result = complex_array(self.channel_map.antennas, self.channel_map.users)
        cdef double complex* beams = entries(result)
        for k in range(self.channel_map.users):
            total += shares[k]
        for k in range(self.channel_map.users):
            length = sqrt(self.power * shares[k] / total / self.channel_map.gain(k))
            for n in range(self.channel_map.antennas):
                beams[n * self.channel_map.users + k] = scaled(unit, scaled(length, self.channel_map.channels[k, n].conjugate()))
        return result
