"""The beams and powers that a climb on streams starts from."""

from libc.math cimport sqrt

from pyirs._ext.decoding cimport RECEIVED, Decoding
from pyirs._ext.precoder cimport BEAMS, HEARD, ROWS, Precoder
from pyirs._ext.vector cimport abs2, scaled


cdef void steer(Precoder precoder, Decoding decoding, Py_ssize_t t) noexcept nogil:
    """Points stream t at all its decoders, by adding their matched beams in phase."""
    cdef Py_ssize_t j, k, n
    cdef double complex overlap
    for j in range(decoding.decoders(t)):
        k, overlap = decoding.decoder(t, j), 1e-80
        for n in range(precoder.antennas):
            overlap += precoder.m[BEAMS, t, n] * precoder.m[ROWS, k, n].conjugate()
        # The slight turn keeps real-valued channels from holding the beams real.
        overlap = scaled(1 / sqrt(abs2(overlap) * precoder.paths.gain(k) + 1e-300), overlap * (1 + 0.1j))
        for n in range(precoder.antennas):
            precoder.m[BEAMS, t, n] = precoder.m[BEAMS, t, n] + overlap * precoder.m[ROWS, k, n]


cdef void even_out(Precoder precoder, Decoding decoding, double power, double* shares) noexcept nogil:
    """Moves the streams' shares of the power towards equal SINRs, for the present directions."""
    cdef Py_ssize_t k, t, streams = precoder.streams
    cdef double total
    for t in range(streams):
        scale_beam(precoder, t, 1)
    precoder.hear()
    for _ in range(8 + 4 * streams):
        total = 0
        for t in range(streams):
            total += shares[t]
        for t in range(streams):
            shares[t] /= total
            for k in range(precoder.users):
                decoding.pairs[RECEIVED, k, t] = power * shares[t] * abs2(precoder.m[HEARD, k, t])
        for t in range(streams):
            shares[t] /= sqrt(decoding.least_sinr(t) + 1e-130)  # half steps, since whole ones oscillate


cdef void scale_beam(Precoder precoder, Py_ssize_t t, double power) noexcept nogil:
    cdef Py_ssize_t n
    cdef double factor = sqrt(power / (precoder.beam_power(t) + 1e-290))
    for n in range(precoder.antennas):
        precoder.m[BEAMS, t, n] = scaled(factor, precoder.m[BEAMS, t, n])
