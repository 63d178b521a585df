"""The landscape of a downlink to one antenna each: targets → beams within budgets → what is heard → rates →
objective."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from pyirs._ext.algebra cimport adjoint, conjugated, dots, multiply, whole
from pyirs._ext.beams.amplifiers cimport Amplifiers
from pyirs._ext.beams.cell_precoder cimport CellPrecoder
from pyirs._ext.beams.rate_objective cimport RateObjective
from pyirs._ext.beams.first_beams cimport choose_loading, even_out, point_beams, start_cell
from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.objectives.objective cimport unmet
from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport complex_array, item


@cython.final
cdef class Downlink(Landscape):
    """Streams that ``cells`` send, scored by ``schemes`` and ``objectives`` as ``RateObjective`` says.

    With (samples · K, N) ``errors``, each sample hears the channels plus its rows of them. The climb starts along the
    (N, streams) ``beamformers``; a stream that has none is steered to its decoders. The streams get the given
    ``shares`` of their cells' power, or those that even out the SINRs. ``decoding`` is the caller's own note.
    """

    cdef readonly object decoding
    cdef list cells
    cdef RateObjective rate_objective
    cdef Amplifiers amplifiers
    cdef Py_ssize_t count, streams
    cdef Py_ssize_t[::1] starts
    cdef double complex[:, ::1] beams, beam_gradient, heard, heard_gradient, errors, listeners, listener_gradient
    cdef double[::1] shares, spreads
    cdef double shrink, sent
    cdef bint given_beams, given_shares, sampled

    def __cinit__(self, ChannelMap channel_map not None, list cells not None, list schemes, list objectives, *, decoding=None, shares=None,
                  const double complex[:, :] beamformers=None, const double complex[:, :] errors=None):
        cdef Py_ssize_t antennas = channel_map.antennas, t, n, at
        cdef CellPrecoder cell
        self.rate_objective, self.cells, self.count, self.decoding = RateObjective(schemes, objectives), list(cells), len(cells), decoding
        cdef Py_ssize_t streams = self.rate_objective.scheme.streams, heard = self.rate_objective.samples * channel_map.users
        self.given_beams, self.given_shares, self.sampled = beamformers is not None, shares is not None, errors is not None
        if (not cells or self.rate_objective.scheme.listeners != channel_map.users or streams > 2 * channel_map.users
                or self.given_beams and (beamformers.shape[0] != antennas or beamformers.shape[1] != streams)
                or (errors.shape[0] != heard or errors.shape[1] != antennas if self.sampled else heard != channel_map.users)):
            raise ValueError(f"shapes disagree: expected {streams} streams for {channel_map.users} users on {antennas} antennas")
        self.streams, self.smoothed, self.size, starts = streams, True, self.rate_objective.scheme.size, []
        for cell in cells:
            if cell is None or cell.channel_map is not channel_map or max([cell.stream_of[t] for t in range(cell.streams)]) >= streams:
                raise ValueError(f"shapes disagree: expected cells on this channel map, with some of the {streams} streams")
            starts.append(self.size)
            self.size += cell.size
        self.starts, self.work = self.indices(starts, self.size), 10.0 * heard * streams * (antennas + streams + 20)
        self.shares = self.listed(shares, streams) if self.given_shares else self.reals(streams, 1)
        self.beams, self.beam_gradient = self.matrix(streams, antennas), self.matrix(streams, antennas)
        self.heard, self.heard_gradient = self.matrix(heard, streams), self.matrix(heard, streams)
        self.listeners, self.listener_gradient, self.spreads = channel_map.channels, channel_map.channel_gradient, self.reals(channel_map.users)
        if channel_map.amplifies:
            self.amplifiers = Amplifiers(channel_map.surfaces, streams)
        if self.sampled:
            self.errors, self.listeners = self.matrix(heard, antennas), self.matrix(heard, antennas)
            self.listener_gradient = self.matrix(heard, antennas)
        for at in range(heard if self.sampled else 0):
            for n in range(antennas):
                self.errors[at, n] = errors[at, n]
                self.spreads[at % channel_map.users] += abs2(errors[at, n]) / (self.rate_objective.samples * antennas)
        for t in range(streams if self.given_beams else 0):
            for n in range(antennas):
                self.beams[t, n] = beamformers[n, t].conjugate()

    @property
    def scheme(self):
        return self.rate_objective.scheme

    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil:
        """The smooth value may pass a budget a little. The score is that of the beams scaled by ``shrink`` to keep
        all."""
        cdef Py_ssize_t index
        cdef double signal_power = 0, noise_power = 0, penalty = 0
        self.shrink, self.sent = 1, 0
        for index in range(self.count):
            if not (<CellPrecoder>item(self.cells, index)).forward(x + self.starts[index], self.power, self.beams):
                self.value = self.score = -INFINITY
                return 0
            self.shrink = min(self.shrink, 1 / (<CellPrecoder>item(self.cells, index)).budget.excess)
            self.sent += (<CellPrecoder>item(self.cells, index)).budget.sent
        if self.channel_map.amplifies:
            self.amplifiers.forward(self.beams)
            self.shrink, penalty = min(self.shrink, self.amplifiers.room), self.amplifiers.penalty
            signal_power, noise_power = self.amplifiers.signal_power, self.amplifiers.noise_power
        self.hear()
        cdef double shrink = self.shrink if self.shrink > 0 else 1
        self.rate_objective.find_rates(x, whole(self.heard), shrink, &self.channel_map.noise[0], shrink == 1)
        self.rate_objective.exact(shrink * self.sent, shrink * signal_power + noise_power)
        if shrink != 1:
            self.rate_objective.find_rates(x, whole(self.heard), 1, &self.channel_map.noise[0], True)
        self.rate_objective.smooth(self.sent, signal_power + noise_power, gradient != NULL)
        self.value, self.scale = self.rate_objective.value - penalty, self.rate_objective.scale
        self.score = self.rate_objective.score if self.shrink > 0 else unmet(1e9)
        if gradient:
            self.differentiate(gradient, curvature)
        return 0

    cdef void hear(self) noexcept nogil:
        cdef Py_ssize_t at, k = 0, n
        for at in range(self.listeners.shape[0] if self.sampled else 0):
            for n in range(self.channel_map.antennas):
                self.listeners[at, n] = self.channel_map.channels[k, n] + self.errors[at, n]
            k = k + 1 if k + 1 < self.channel_map.users else 0
        dots(whole(self.heard), whole(self.listeners), conjugated(whole(self.beams)))

    cdef void differentiate(self, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t index, at, k, n
        cdef double price = 1e-9 * self.scale  # or the variables of a cell that has fallen silent would run away
        self.rate_objective.backward(whole(self.heard), whole(self.heard_gradient), &self.channel_map.by_noise[0], gradient, curvature)
        multiply(whole(self.beam_gradient), adjoint(whole(self.heard_gradient)), whole(self.listeners))
        if not self.channel_map.held:
            multiply(whole(self.listener_gradient), whole(self.heard_gradient), whole(self.beams))
        for k in range(self.channel_map.users if self.sampled else 0):
            memset(&self.channel_map.channel_gradient[k, 0], 0, self.channel_map.channel_gradient.strides[0])
            for at in range(self.rate_objective.samples):
                for n in range(self.channel_map.antennas):
                    self.channel_map.channel_gradient[k, n] = (
                        self.channel_map.channel_gradient[k, n] + self.listener_gradient[at * self.channel_map.users + k, n]
                    )
        if self.channel_map.amplifies:
            self.amplifiers.backward(self.rate_objective.by_surface_power, self.beam_gradient)
            price += self.amplifiers.price / self.count
        for index in range(self.count):
            (<CellPrecoder>item(self.cells, index)).backward(self.beam_gradient, self.rate_objective.by_power, gradient + self.starts[index])
            (<CellPrecoder>item(self.cells, index)).estimate_curvature(
                self.rate_objective.scheme.received_curvature, self.rate_objective.scheme.received,
                price + fabs(self.rate_objective.by_power) * (<CellPrecoder>item(self.cells, index)).budget.sent, curvature + self.starts[index],
            )

    cdef double power_slope(self) noexcept nogil:
        cdef Py_ssize_t index
        cdef double slope = 0
        for index in range(self.count):
            slope += (<CellPrecoder>item(self.cells, index)).budget.by_log_gain
        return slope

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t index
        self.rate_objective.scale = self.scale
        self.rate_objective.sharpen(sharpness)
        for index in range(self.count):
            (<CellPrecoder>item(self.cells, index)).sharpen(sharpness, &self.spreads[0])
        if self.channel_map.amplifies:
            self.amplifiers.sharpen(sharpness * min(self.scale, self.rate_objective.objective.worth * self.rate_objective.objective.unit * self.channel_map.users))

    cdef int start(self, double* x) except -1 nogil:
        cdef Py_ssize_t index
        self.rate_objective.scheme.start(x)
        for index in range(self.count):
            (<CellPrecoder>item(self.cells, index)).read_channels()
            choose_loading(<CellPrecoder>item(self.cells, index), self.rate_objective.scheme, &self.shares[0], &self.spreads[0], self.power)
            point_beams(<CellPrecoder>item(self.cells, index), self.rate_objective.scheme, self.beams, self.given_beams)
        if not self.given_shares:
            dots(whole(self.heard), whole(self.channel_map.channels), conjugated(whole(self.beams)))
            even_out(self.cells, self.count, self.rate_objective.scheme, self.heard, &self.channel_map.noise[0], self.power, &self.shares[0])
        for index in range(self.count):
            start_cell(<CellPrecoder>item(self.cells, index), &self.shares[0], x + self.starts[index])
        return 0

    def beamformers(self):
        """The (N, streams) beams at the point last evaluated, within every budget."""
        cdef Py_ssize_t t, n
        cdef double root = sqrt(self.shrink) if self.shrink > 0 else 0
        result = complex_array(self.channel_map.antennas, self.streams)
        cdef double complex[:, ::1] beams = result
        for t in range(self.streams):
            for n in range(self.channel_map.antennas):
                beams[n, t] = scaled(root, self.beams[t, n].conjugate())
        return result
