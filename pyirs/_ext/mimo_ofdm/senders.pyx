"""From variables to the beams that some antennas send on one subcarrier, before they are scaled to their budget."""

cimport cython

from pyirs._ext.algebra cimport copy, whole
from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.vector cimport abs2, scaled


cdef class Sender(Workspace):
    """The variables are the (streams, antennas) ``beams`` themselves. ``mask`` is 0 for antennas that stay silent."""

    def __cinit__(self, Budget budget not None, Py_ssize_t subcarrier, Py_ssize_t first_antenna, streams, mask, *arguments):
        if subcarrier < 0 or first_antenna < 0 or not streams:
            raise ValueError("shapes disagree: a sender needs a subcarrier, antennas and streams")
        self.budget, self.subcarrier, self.first_antenna, self.antennas = budget, subcarrier, first_antenna, budget.antennas
        self.streams, self.stream_of, self.mask = len(streams), self.indices(streams, 1 << 30), self.listed(mask, self.antennas)
        self.size = 2 * self.streams * self.antennas
        if not arguments:
            self.beams, self.beam_gradient = self.matrix(self.streams, self.antennas), self.matrix(self.streams, self.antennas)

    cdef void precode(self, const double* x) noexcept nogil:
        copy(whole(self.beams), _as_beams(self, <double*>x))

    cdef void precode_back(self, double* gradient) noexcept nogil:
        copy(_as_beams(self, gradient), whole(self.beam_gradient))

    cdef void fit(self, double* x) noexcept nogil:
        """Sets the variables that give back the present ``beams``."""
        copy(_as_beams(self, x), whole(self.beams))

    cdef void sharpen(self) noexcept nogil:
        pass

    cdef void estimate_curvature(self, Matrix by_antenna, const double* by_stream, double price, double* curvature) noexcept nogil:
        """From this subcarrier's curvatures in ``Receivers``, and the ``price`` of a unit of unscaled power.

        A beam is taken to be as stiff in every direction as along itself.
        """
        cdef Py_ssize_t t, n
        cdef double power
        for t in range(self.streams):
            power = 1e-200
            for n in range(self.antennas):
                power += abs2(self.beams[t, n])
            for n in range(2 * self.antennas):
                curvature[2 * t * self.antennas + n] = 2 * (by_stream[self.stream_of[t]] / power + price) + 1e-250


@cython.final
cdef class MaskedPrecoder(Precoder):
    """With their channels taken as 0, the silent antennas stay silent."""

    cdef void read_channels(self) noexcept nogil:
        cdef Py_ssize_t anchor, n
        for anchor in range(self.anchors):
            for n in range(self.antennas):
                self.channels[anchor, n] = scaled(self.mask[n], self.channel_map.channels[self.user_of[anchor], self.first_antenna + n])


@cython.final
cdef class NullingSender(Sender):
    """A downlink's beams that follow the channels of the ``anchors``, which are some of a subcarrier's ``rows``.

    See precoder.pyx.
    """

    def __cinit__(self, budget, Py_ssize_t subcarrier, first_antenna, streams, mask, ChannelMap channel_map not None,
                  Py_ssize_t rows, anchors, loading, bint has_free_part):
        if not (0 < rows and (subcarrier + 1) * rows <= channel_map.users and 0 <= min(anchors) <= max(anchors) < rows):
            raise ValueError("shapes disagree: expected anchors among the rows of a subcarrier")
        self.precoder = MaskedPrecoder(channel_map, first_antenna, self.antennas, [subcarrier * rows + each for each in anchors],
                                       list(range(self.streams)), has_free_part)
        self.precoder.mask, self.precoder.loading = self.mask, self.listed(loading, len(anchors))
        self.beams, self.beam_gradient, self.size = self.precoder.beams, self.precoder.beam_gradient, self.precoder.size
        self.rows, self.costs, self.reach = rows, self.reals(len(anchors) + 1, 1), self.table(len(anchors) + 1, rows)

    cdef void precode(self, const double* x) noexcept nogil:
        cdef Py_ssize_t t, n
        self.precoder.precode(x)
        for n in range(self.antennas):
            for t in range(0 if self.mask[n] else self.streams):
                self.beams[t, n] = 0

    cdef void precode_back(self, double* gradient) noexcept nogil:
        self.precoder.precode_back(gradient)

    cdef void fit(self, double* x) noexcept nogil:
        self.precoder.read_channels()
        self.precoder.fit(x)

    cdef void sharpen(self) noexcept nogil:
        """Finds, for each variable, its beam's power and how much of it reaches each row."""
        cdef Py_ssize_t anchor, k, n, anchors = self.precoder.anchors
        cdef double complex heard
        cdef double complex* channel
        self.precoder.find_unit_beams()
        for anchor in range(anchors):
            self.costs[anchor] = 0
            for n in range(self.antennas):
                self.costs[anchor] += abs2(self.precoder.unit_beams[anchor, n])
        for k in range(self.rows):
            channel = &self.precoder.channel_map.channels[self.subcarrier * self.rows + k, self.first_antenna]
            self.reach[anchors, k] = 0
            for n in range(self.antennas):
                self.reach[anchors, k] += self.mask[n] * abs2(channel[n]) / self.antennas
            for anchor in range(anchors):
                heard = 0
                for n in range(self.antennas):
                    heard = heard + channel[n] * self.precoder.unit_beams[anchor, n].conjugate()
                self.reach[anchor, k] = abs2(heard)
        for anchor in range(anchors):
            self.reach[anchors, self.precoder.user_of[anchor] - self.subcarrier * self.rows] = 0

    cdef void estimate_curvature(self, Matrix by_antenna, const double* by_stream, double price, double* curvature) noexcept nogil:
        cdef Py_ssize_t anchor, t, k, at = 0, anchors = self.precoder.anchors, repeats
        cdef double each
        cdef const double* weights
        for anchor in range(anchors + self.precoder.has_free_part):
            repeats = 2 if anchor < anchors else 2 * self.antennas
            for t in range(self.streams):
                each, weights = 0, by_antenna.data + self.stream_of[t] * by_antenna.row_step
                for k in range(self.rows):
                    each += self.reach[anchor, k] * weights[k]
                each = 2 * (self.budget.gain * each + price * self.costs[anchor]) + 1e-250
                for k in range(repeats):
                    curvature[at + k] = each
                at += repeats


cdef inline Matrix _as_beams(Sender sender, double* x) noexcept nogil:
    return Matrix(x, sender.streams, sender.antennas, 2 * sender.antennas, 2, 1)
