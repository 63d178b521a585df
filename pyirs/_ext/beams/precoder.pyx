"""Beamformers that follow the channels: ``W = Z + Hᴴ (H Hᴴ + D)⁻¹ (A − H Z)``.

With a small diagonal D the users hear ``H W ≈ A`` whatever the surfaces do, so a null stays a null while they move.
Climbing on the targets A instead of W is what keeps high SNR well conditioned. Under one budget every useful W has
Z = 0. The free part Z reaches the other directions, which help under several budgets.
"""

from libc.string cimport memset

from pyirs._ext.algebra cimport (
    Matrix, add_product, adjoint, conjugated, copy, dots, factorize, multiply, solve_lower, solve_upper, whole,
)
from pyirs._ext.vector cimport abs2, scaled


cdef class Precoder(Workspace):
    """Sends ``streams`` from some adjacent antennas. H holds the rows of the ``anchors``, and ``loading`` is D.

    ``beams`` is ``Wᴴ``, and ``weights`` is ``B = (H Hᴴ + D)⁻¹ (A − H Z)``. The variables are A, then any ``Zᴴ``.
    """

    def __cinit__(self, ChannelMap channel_map not None, Py_ssize_t first_antenna, Py_ssize_t antennas, anchors, streams,
                  bint has_free_part, *arguments):
        if not (0 <= first_antenna and 0 < antennas <= channel_map.antennas - first_antenna and anchors and streams):
            raise ValueError(f"shapes disagree: expected anchors, streams and some of the {channel_map.antennas} antennas")
        self.channel_map, self.first_antenna, self.antennas, self.has_free_part = channel_map, first_antenna, antennas, has_free_part
        self.user_of, self.stream_of = self.indices(anchors, channel_map.users), self.indices(streams, len(streams) + 2 * channel_map.users)
        self.anchors, self.streams, self.loading = len(anchors), len(streams), self.reals(len(anchors))
        self.size = 2 * self.streams * (self.anchors + has_free_part * antennas)
        self.channels, self.channel_gradient = self.matrix(self.anchors, antennas), self.matrix(self.anchors, antennas)
        self.weights, self.target_gradient = self.matrix(self.anchors, self.streams), self.matrix(self.anchors, self.streams)
        self.beams, self.beam_gradient = self.matrix(self.streams, antennas), self.matrix(self.streams, antennas)
        self.factor, self.unit_beams = self.matrix(self.anchors, self.anchors), self.matrix(self.anchors, antennas)

    cdef void read_channels(self) noexcept nogil:
        cdef Py_ssize_t anchor, n
        for anchor in range(self.anchors):
            for n in range(self.antennas):
                self.channels[anchor, n] = self.channel_map.channels[self.user_of[anchor], self.first_antenna + n]

    cdef void factor_gram(self, bint loaded) noexcept nogil:
        dots(whole(self.factor), whole(self.channels), conjugated(whole(self.channels)))
        factorize(whole(self.factor), &self.loading[0] if loaded else NULL)

    cdef void precode(self, const double* x) noexcept nogil:
        """From the variables to ``beams``."""
        cdef Py_ssize_t anchor, t
        cdef const double complex* targets = <const double complex*>x
        self.read_channels()
        self.factor_gram(True)
        if self.has_free_part:
            memset(&self.beams[0, 0], 0, self.streams * self.beams.strides[0])
            copy(whole(self.beams), _free_part(self, <double*>x))
            dots(whole(self.weights), whole(self.channels), conjugated(whole(self.beams)))
            for anchor in range(self.anchors):
                for t in range(self.streams):
                    self.weights[anchor, t] = targets[anchor * self.streams + t] - self.weights[anchor, t]
        else:
            copy(whole(self.weights), _targets(self, <double*>x))
        _solve(self, self.weights)
        if self.has_free_part:
            add_product(whole(self.beams), 1, adjoint(whole(self.weights)), whole(self.channels))
        else:
            multiply(whole(self.beams), adjoint(whole(self.weights)), whole(self.channels))

    cdef void precode_back(self, double* gradient) noexcept nogil:
        """From ``beam_gradient``, which it overwrites, to the gradient, and adds to the channels' partials. With ' for
        a slope:

        ``A' = (H Hᴴ + D)⁻¹ H W'``,  ``Z' = W' − Hᴴ A'``,  ``H' = B Z'ᴴ − A' Wᴴ``.
        """
        cdef Py_ssize_t anchor, n, k
        dots(whole(self.target_gradient), whole(self.channels), conjugated(whole(self.beam_gradient)))
        _solve(self, self.target_gradient)
        add_product(whole(self.beam_gradient), -1, adjoint(whole(self.target_gradient)), whole(self.channels))
        copy(_targets(self, gradient), whole(self.target_gradient))
        if self.has_free_part:
            copy(_free_part(self, gradient), whole(self.beam_gradient))
        if self.channel_map.held:
            return
        multiply(whole(self.channel_gradient), whole(self.weights), whole(self.beam_gradient))
        add_product(whole(self.channel_gradient), -1, whole(self.target_gradient), whole(self.beams))
        for anchor in range(self.anchors):
            k = self.user_of[anchor]
            for n in range(self.antennas):
                self.channel_map.channel_gradient[k, self.first_antenna + n] = (
                    self.channel_map.channel_gradient[k, self.first_antenna + n] + self.channel_gradient[anchor, n]
                )

    cdef void fit(self, double* x) noexcept nogil:
        """Sets the variables that give back the present ``beams``: ``A = H W + D B`` with ``B = (H Hᴴ)⁻¹ H W``."""
        cdef Py_ssize_t anchor, t
        cdef double complex* targets = <double complex*>x
        self.factor_gram(False)
        dots(whole(self.weights), whole(self.channels), conjugated(whole(self.beams)))
        copy(_targets(self, x), whole(self.weights))
        _solve(self, self.weights)
        for anchor in range(self.anchors):
            for t in range(self.streams):
                targets[anchor * self.streams + t] = (
                    targets[anchor * self.streams + t] + scaled(self.loading[anchor], self.weights[anchor, t])
                )
        if self.has_free_part:
            add_product(whole(self.beams), -1, adjoint(whole(self.weights)), whole(self.channels))
            copy(_free_part(self, x), whole(self.beams))

    cdef void find_unit_beams(self) noexcept nogil:
        """The beams for A = I, which are regularized zero forcing."""
        self.factor_gram(True)
        memset(&self.unit_beams[0, 0], 0, self.anchors * self.unit_beams.strides[0])
        copy(whole(self.unit_beams), whole(self.channels))
        _solve(self, self.unit_beams)

    cdef double beam_power(self, Py_ssize_t stream) noexcept nogil:
        cdef Py_ssize_t n
        cdef double total = 0
        for n in range(self.antennas):
            total += abs2(self.beams[stream, n])
        return total


cdef inline void _solve(Precoder precoder, double complex[:, ::1] given) noexcept nogil:
    solve_lower(whole(given), whole(precoder.factor))
    solve_upper(whole(given), whole(precoder.factor))


cdef inline Matrix _targets(Precoder precoder, double* x) noexcept nogil:
    return Matrix(x, precoder.anchors, precoder.streams, 2 * precoder.streams, 2, 1)


cdef inline Matrix _free_part(Precoder precoder, double* x) noexcept nogil:
    return Matrix(x + 2 * precoder.anchors * precoder.streams, precoder.streams, precoder.antennas, 2 * precoder.antennas, 2, 1)
