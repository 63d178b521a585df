"""The general landscape: targets → beams within budgets → what is heard → rates → goal."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from pyirs._ext.algebra cimport adjoint, conjugated, dots, multiply, whole
from pyirs._ext.beams.amplifiers cimport Amplifiers
from pyirs._ext.beams.cell_precoder cimport Cell
from pyirs._ext.beams.rate_objective cimport Judge
from pyirs._ext.beams.first_beams cimport choose_loading, even_out, point_beams, start_cell
from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.objectives.objective cimport unmet
from pyirs._ext.surfaces.channel_map cimport Paths
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport complex_array, item


@cython.final
cdef class Streams(Landscape):
    """Streams that ``cells`` send, scored by ``schemes`` and ``goals`` as ``Judge`` says.

    With (samples · K, N) ``errors``, each sample hears the channels plus its rows of them. The climb starts along the
    (N, streams) ``beamformers``; a stream that has none is steered to its decoders. The streams get the given ``shares``
    of their cells' power, or those that even out the SINRs. ``plan`` is the caller's own note.
    """

    cdef readonly object plan
    cdef list cells
    cdef Judge judge
    cdef Amplifiers amplifiers
    cdef Py_ssize_t count, streams
    cdef Py_ssize_t[::1] starts
    cdef double complex[:, ::1] beams, beam_slopes, heard, heard_slopes, errors, listeners, listener_slopes
    cdef double[::1] shares, spreads
    cdef double shrink, sent
    cdef bint given_beams, given_shares, sampled

    def __cinit__(self, Paths paths not None, list cells not None, list schemes, list goals, *, plan=None, shares=None,
                  const double complex[:, :] beamformers=None, const double complex[:, :] errors=None):
        cdef Py_ssize_t antennas = paths.antennas, t, n, at
        cdef Cell cell
        self.judge, self.cells, self.count, self.plan = Judge(schemes, goals), list(cells), len(cells), plan
        cdef Py_ssize_t streams = self.judge.scheme.streams, heard = self.judge.samples * paths.users
        self.given_beams, self.given_shares, self.sampled = beamformers is not None, shares is not None, errors is not None
        if (not cells or self.judge.scheme.listeners != paths.users or streams > 2 * paths.users
                or self.given_beams and (beamformers.shape[0] != antennas or beamformers.shape[1] != streams)
                or (errors.shape[0] != heard or errors.shape[1] != antennas if self.sampled else heard != paths.users)):
            raise ValueError(f"shapes disagree: expected {streams} streams for {paths.users} users on {antennas} antennas")
        self.streams, self.smoothed, self.size, starts = streams, True, self.judge.scheme.size, []
        for cell in cells:
            if cell is None or cell.paths is not paths or max([cell.stream_of[t] for t in range(cell.streams)]) >= streams:
                raise ValueError(f"shapes disagree: expected cells on these paths, with some of the {streams} streams")
            starts.append(self.size)
            self.size += cell.size
        self.starts, self.work = self.indices(starts, self.size), 10.0 * heard * streams * (antennas + streams + 20)
        self.shares = self.listed(shares, streams) if self.given_shares else self.reals(streams, 1)
        self.beams, self.beam_slopes = self.matrix(streams, antennas), self.matrix(streams, antennas)
        self.heard, self.heard_slopes = self.matrix(heard, streams), self.matrix(heard, streams)
        self.listeners, self.listener_slopes, self.spreads = paths.channels, paths.channel_slopes, self.reals(paths.users)
        if paths.amplifies:
            self.amplifiers = Amplifiers(paths.surfaces, streams)
        if self.sampled:
            self.errors, self.listeners = self.matrix(heard, antennas), self.matrix(heard, antennas)
            self.listener_slopes = self.matrix(heard, antennas)
        for at in range(heard if self.sampled else 0):
            for n in range(antennas):
                self.errors[at, n] = errors[at, n]
                self.spreads[at % paths.users] += abs2(errors[at, n]) / (self.judge.samples * antennas)
        for t in range(streams if self.given_beams else 0):
            for n in range(antennas):
                self.beams[t, n] = beamformers[n, t].conjugate()

    @property
    def scheme(self):
        return self.judge.scheme

    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil:
        """The smooth value may pass a budget a little. The score is that of the beams scaled by ``shrink`` to keep all."""
        cdef Py_ssize_t index
        cdef double signal_power = 0, noise_power = 0, penalty = 0
        self.shrink, self.sent = 1, 0
        for index in range(self.count):
            if not (<Cell>item(self.cells, index)).forward(x + self.starts[index], self.power, self.beams):
                self.value = self.score = -INFINITY
                return 0
            self.shrink = min(self.shrink, 1 / (<Cell>item(self.cells, index)).excess)
            self.sent += (<Cell>item(self.cells, index)).sent
        if self.paths.amplifies:
            self.amplifiers.forward(self.beams)
            self.shrink, penalty = min(self.shrink, self.amplifiers.room), self.amplifiers.penalty
            signal_power, noise_power = self.amplifiers.signal_power, self.amplifiers.noise_power
        self.hear()
        cdef double shrink = self.shrink if self.shrink > 0 else 1
        self.judge.find_rates(x, whole(self.heard), shrink, &self.paths.noise[0], shrink == 1)
        self.judge.exact(shrink * self.sent, shrink * signal_power + noise_power)
        if shrink != 1:
            self.judge.find_rates(x, whole(self.heard), 1, &self.paths.noise[0], True)
        self.judge.smooth(self.sent, signal_power + noise_power, gradient != NULL)
        self.value, self.scale = self.judge.value - penalty, self.judge.scale
        self.score = self.judge.score if self.shrink > 0 else unmet(1e9)
        if gradient:
            self.differentiate(gradient, curvature)
        return 0

    cdef void hear(self) noexcept nogil:
        cdef Py_ssize_t at, k = 0, n
        for at in range(self.listeners.shape[0] if self.sampled else 0):
            for n in range(self.paths.antennas):
                self.listeners[at, n] = self.paths.channels[k, n] + self.errors[at, n]
            k = k + 1 if k + 1 < self.paths.users else 0
        dots(whole(self.heard), whole(self.listeners), conjugated(whole(self.beams)))

    cdef void differentiate(self, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t index, at, k, n
        cdef double price = 1e-9 * self.scale  # or the variables of a cell that has fallen silent would run away
        self.judge.backward(whole(self.heard), whole(self.heard_slopes), &self.paths.by_noise[0], gradient, curvature)
        multiply(whole(self.beam_slopes), adjoint(whole(self.heard_slopes)), whole(self.listeners))
        multiply(whole(self.listener_slopes), whole(self.heard_slopes), whole(self.beams))
        for k in range(self.paths.users if self.sampled else 0):
            memset(&self.paths.channel_slopes[k, 0], 0, self.paths.channel_slopes.strides[0])
            for at in range(self.judge.samples):
                for n in range(self.paths.antennas):
                    self.paths.channel_slopes[k, n] = (
                        self.paths.channel_slopes[k, n] + self.listener_slopes[at * self.paths.users + k, n]
                    )
        if self.paths.amplifies:
            self.amplifiers.backward(self.judge.by_surface_power, self.beam_slopes)
            price += self.amplifiers.price / self.count
        for index in range(self.count):
            (<Cell>item(self.cells, index)).backward(self.beam_slopes, self.judge.by_power, gradient + self.starts[index])
            (<Cell>item(self.cells, index)).estimate_curvature(
                self.judge.scheme.bend, self.judge.scheme.received,
                price + fabs(self.judge.by_power) * (<Cell>item(self.cells, index)).sent, curvature + self.starts[index],
            )

    cdef double power_slope(self) noexcept nogil:
        cdef Py_ssize_t index
        cdef double slope = 0
        for index in range(self.count):
            slope += (<Cell>item(self.cells, index)).by_log_gain
        return slope

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t index
        self.judge.sharpen(sharpness)
        for index in range(self.count):
            (<Cell>item(self.cells, index)).sharpen(sharpness, &self.spreads[0])
        if self.paths.amplifies:
            self.amplifiers.sharpen(sharpness * min(self.scale, self.judge.goal.worth * self.judge.goal.unit * self.paths.users))

    cdef int start(self, double* x) except -1 nogil:
        cdef Py_ssize_t index
        self.judge.scheme.start(x)
        for index in range(self.count):
            (<Cell>item(self.cells, index)).read_channels()
            choose_loading(<Cell>item(self.cells, index), self.judge.scheme, &self.shares[0], &self.spreads[0], self.power)
            point_beams(<Cell>item(self.cells, index), self.judge.scheme, self.beams, self.given_beams)
        if not self.given_shares:
            dots(whole(self.heard), whole(self.paths.channels), conjugated(whole(self.beams)))
            even_out(self.cells, self.count, self.judge.scheme, self.heard, &self.paths.noise[0], self.power, &self.shares[0])
        for index in range(self.count):
            start_cell(<Cell>item(self.cells, index), &self.shares[0], x + self.starts[index])
        return 0

    def beamformers(self):
        """The (N, streams) beams at the point last evaluated, within every budget."""
        cdef Py_ssize_t t, n
        cdef double root = sqrt(self.shrink) if self.shrink > 0 else 0
        result = complex_array(self.paths.antennas, self.streams)
        cdef double complex[:, ::1] beams = result
        for t in range(self.streams):
            for n in range(self.paths.antennas):
                beams[n, t] = scaled(root, self.beams[t, n].conjugate())
        return result
