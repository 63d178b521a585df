"""The landscape with log-det rates: beams on each subcarrier → what is heard → each user's mean rate → objective."""

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs, log, pow, sqrt

from pyirs._ext.algebra cimport Matrix, adjoint, conjugated, dots, multiply, real, rows, whole
from pyirs._ext.beams.budget cimport Budget
from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.mimo_ofdm.band_amplifiers cimport BandAmplifiers
from pyirs._ext.mimo_ofdm.design_callback cimport DesignCallback
from pyirs._ext.mimo_ofdm.receivers cimport Receivers
from pyirs._ext.mimo_ofdm.senders cimport NullingSender, Sender
from pyirs._ext.mimo_ofdm.user_rates cimport UserRates
from pyirs._ext.objectives.objective cimport ObjectiveKernel, unmet
from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport complex_array, item

cdef enum:
    BALANCING_ROUNDS = 10


@cython.final
cdef class MimoOfdm(Landscape):
    """The channel map has the R rows H of each of F subcarriers. A budget of 1 is a mean over the subcarriers.

    ``beams`` has a row B for each subcarrier and stream, and the climb starts at them. In the uplink ``B H`` is heard,
    so B is Wᵀ. In the downlink ``B Hᴴ`` is, so B is Wᴴ. With ``ratios``, the users' powers first move towards rates in
    those ratios. ``hops`` are as for ``BandAmplifiers``, and ``pattern`` is the caller's own note.

    The variables are the shares, each sender's, and then a level for each budget.
    """

    cdef readonly object pattern
    cdef readonly UserRates user_rates
    cdef Receivers receivers
    cdef ObjectiveKernel objective
    cdef DesignCallback callback
    cdef BandAmplifiers amplifiers
    cdef list senders, budgets
    cdef Py_ssize_t subcarriers, rows, streams, sender_count, budget_count
    cdef Py_ssize_t[::1] starts, budget_of
    cdef double complex[:, ::1] beams, beam_gradient
    cdef double[::1] ratios, prices, along_beams
    cdef double shrink, sent
    cdef bint uplink, balances

    def __cinit__(self, ChannelMap channel_map not None, bint uplink, list senders not None, UserRates user_rates not None,
                  ObjectiveKernel objective not None, const double complex[:, :] beams not None, *, hops=None, ratios=None,
                  pattern=None):
        cdef Sender sender
        cdef Py_ssize_t t, n
        self.uplink, self.user_rates, self.receivers, self.objective = uplink, user_rates, user_rates.receivers, objective
        self.subcarriers, self.streams, self.pattern = self.receivers.subcarriers, self.receivers.streams, pattern
        self.rows = channel_map.users // self.subcarriers
        cdef Py_ssize_t antennas = self.rows if uplink else channel_map.antennas
        if (not senders or channel_map.users % self.subcarriers or objective.users != self.receivers.users or objective.sees_received
                or self.receivers.antennas != (channel_map.antennas if uplink else self.rows)
                or beams.shape[0] != self.subcarriers * self.streams or beams.shape[1] != antennas):
            raise ValueError(f"shapes disagree: expected {self.streams} streams on {antennas} antennas for each subcarrier")
        self.size, starts, places = user_rates.size, [], {}
        for sender in senders:
            if (sender is None or sender.subcarrier >= self.subcarriers or sender.first_antenna + sender.antennas > antennas
                    or max([sender.stream_of[t] for t in range(sender.streams)]) >= self.streams
                    or isinstance(sender, NullingSender) and (uplink or (<NullingSender>sender).rows != self.rows
                                                              or (<NullingSender>sender).precoder.channel_map is not channel_map)):
                raise ValueError("shapes disagree: a sender does not fit")
            places.setdefault(sender.budget, len(places))
            starts.append(self.size)
            self.size += sender.size
        self.senders, self.budgets, self.sender_count, self.budget_count = list(senders), list(places), len(senders), len(places)
        self.starts = self.indices([*starts, self.size], self.size + 1)
        self.budget_of = self.indices([places[sender.budget] for sender in senders], len(places))
        self.size, self.smoothed, self.balances = self.size + self.budget_count, True, ratios is not None
        self.ratios = self.listed(ratios, objective.users) if self.balances else self.reals(1)
        self.prices, self.along_beams = self.reals(self.budget_count), self.reals(self.budget_count)
        self.work = 10.0 * (beams.shape[0] * antennas * (self.rows + channel_map.antennas + 20)
                            + self.receivers.pairs * self.receivers.widest ** 2 * (self.streams + self.receivers.widest))
        self.beams, self.beam_gradient = self.matrix(beams.shape[0], antennas), self.matrix(beams.shape[0], antennas)
        for sender in senders:
            for t in range(sender.streams):
                for n in range(sender.antennas):
                    self.beam_of(sender, t)[n] = scaled(sender.mask[n], beams[sender.subcarrier * self.streams + sender.stream_of[t], sender.first_antenna + n])
        if channel_map.amplifies:
            self.amplifiers = BandAmplifiers(channel_map.surfaces, beams.shape[0], self.receivers, antennas, hops)
        if isinstance(objective, DesignCallback):
            self.callback = objective
            self.callback.look_at(self.beams, channel_map, self.receivers)

    def present_beams(self):
        """The beams at the point last evaluated, within every budget."""
        cdef Py_ssize_t t, n
        cdef double root = sqrt(self.shrink) if self.shrink > 0 else 0
        result = complex_array(self.beams.shape[0], self.beams.shape[1])
        cdef double complex[:, ::1] beams = result
        for t in range(beams.shape[0]):
            for n in range(beams.shape[1]):
                beams[t, n] = scaled(root, self.beams[t, n])
        return result

    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil:
        """The smooth value may pass a budget a little. The score is that of the beams scaled by ``shrink`` to keep
        all."""
        cdef double signal_power = 0, noise_power = 0, penalty = 0
        if not self.send(x):
            self.value = self.score = -INFINITY
            return 0
        if self.channel_map.amplifies:
            self.amplifiers.forward(self.beams)
            self.shrink, penalty = min(self.shrink, self.amplifiers.room), self.amplifiers.penalty
            signal_power, noise_power = self.amplifiers.signal_power, self.amplifiers.noise_power
        self.hear()
        cdef double shrink = self.shrink if self.shrink > 0 else 1
        self.user_rates.set_variables(x)
        self.hand_over(shrink, shrink == 1, False, shrink * signal_power + noise_power)
        self.objective.exact()
        self.score, self.scale = self.objective.score if self.shrink > 0 else unmet(1e9), self.objective.scale
        self.hand_over(1, shrink != 1, True, signal_power + noise_power)
        self.objective.smooth(gradient != NULL)
        self.value = self.objective.value - penalty
        if gradient:
            self.differentiate(x, gradient, curvature)
        return 0

    cdef void hand_over(self, double gain, bint finds_smooth, bint smooth, double surface_power) noexcept nogil:
        if finds_smooth or not smooth:
            self.receivers.find_rates(gain, finds_smooth)
        self.user_rates.add_up(&self.objective.rates[0], smooth)
        self.objective.power, self.objective.surface_power = gain * self.sent, surface_power
        if self.callback is not None:
            self.callback.gain = gain

    cdef bint send(self, const double* x) noexcept nogil:
        cdef Py_ssize_t index
        cdef const double* levels = x + self.starts[self.sender_count]
        for index in range(self.budget_count):
            (<Budget>item(self.budgets, index)).clear()
        for index in range(self.sender_count):
            (<Sender>item(self.senders, index)).precode(x + self.starts[index])
            self.add_loads(<Sender>item(self.senders, index))
        self.shrink, self.sent = 1, 0
        for index in range(self.budget_count):
            if not (<Budget>item(self.budgets, index)).find_gain(self.power, levels[index]):
                return False
            self.shrink = min(self.shrink, 1 / (<Budget>item(self.budgets, index)).excess)
            self.sent += (<Budget>item(self.budgets, index)).sent
        for index in range(self.sender_count):
            self.put_beams(<Sender>item(self.senders, index))
        return True

    cdef void hear(self) noexcept nogil:
        cdef Py_ssize_t f
        for f in range(self.subcarriers):
            if self.uplink:
                multiply(self.streams_on(self.receivers.heard, f), self.streams_on(self.beams, f), self.rows_on(self.channel_map.channels, f))
            else:
                dots(self.streams_on(self.receivers.heard, f), self.streams_on(self.beams, f), conjugated(self.rows_on(self.channel_map.channels, f)))
        if self.channel_map.amplifies:
            self.amplifiers.find_noise()

    cdef void hear_back(self) noexcept nogil:
        cdef Py_ssize_t f
        cdef Matrix heard, beams, channels
        for f in range(self.subcarriers):
            heard, beams = self.streams_on(self.receivers.heard_gradient, f), self.streams_on(self.beams, f)
            channels = self.rows_on(self.channel_map.channels, f)
            if self.uplink:
                dots(self.streams_on(self.beam_gradient, f), heard, conjugated(channels))
                multiply(self.rows_on(self.channel_map.channel_gradient, f), adjoint(beams), heard)
            else:
                multiply(self.streams_on(self.beam_gradient, f), heard, channels)
                multiply(self.rows_on(self.channel_map.channel_gradient, f), adjoint(heard), beams)

    cdef void differentiate(self, const double* x, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t index, levels = self.starts[self.sender_count]
        cdef double price = 1e-9 * self.scale  # or the variables of a sender that has fallen silent would run away
        self.user_rates.differentiate(&self.objective.by_rate[0], x, gradient, curvature)
        self.hear_back()
        if self.callback is not None:
            price += self.callback.add_gradient(self.beam_gradient) / self.budget_count
        if self.channel_map.amplifies:
            self.amplifiers.noise_back()
            self.amplifiers.backward(self.objective.by_surface_power, self.beam_gradient)
            price += self.amplifiers.price / self.budget_count
        for index in range(self.budget_count):
            (<Budget>item(self.budgets, index)).by_log_gain = self.objective.by_power * (<Budget>item(self.budgets, index)).sent
            self.prices[index], self.along_beams[index] = price + fabs((<Budget>item(self.budgets, index)).by_log_gain), 0
        for index in range(self.sender_count):
            self.along_beams[self.budget_of[index]] += self.take_gradient(<Sender>item(self.senders, index))
        for index in range(self.budget_count):
            self.prices[index] += fabs((<Budget>item(self.budgets, index)).by_log_gain)
            gradient[levels + index] = (-2 * x[levels + index] * (<Budget>item(self.budgets, index)).by_log_gain
                                        * (<Budget>item(self.budgets, index)).has_level)
            curvature[levels + index] = (<Budget>item(self.budgets, index)).level_curvature(self.along_beams[index], self.prices[index])
        for index in range(self.sender_count):
            self.send_back(<Sender>item(self.senders, index), self.prices[self.budget_of[index]],
                           gradient + self.starts[index], curvature + self.starts[index])

    cdef void add_loads(self, Sender sender) noexcept nogil:
        cdef Py_ssize_t t, n
        cdef double load
        for n in range(sender.antennas):
            load = 0
            for t in range(sender.streams):
                load += abs2(sender.beams[t, n])
            sender.budget.loads[sender.budget.station_of[n]] += load / self.subcarriers

    cdef void put_beams(self, Sender sender) noexcept nogil:
        cdef Py_ssize_t t, n
        cdef double root = sqrt(sender.budget.gain)
        cdef double complex* beam
        for t in range(sender.streams):
            beam = self.beam_of(sender, t)
            for n in range(sender.antennas):
                beam[n] = scaled(root * sender.mask[n], sender.beams[t, n])

    cdef double take_gradient(self, Sender sender) noexcept nogil:
        """Returns the curvature along its beams."""
        cdef Py_ssize_t t, n
        cdef double root = sqrt(sender.budget.gain), along = 0, total = 0
        cdef double complex* given
        for t in range(sender.streams):
            given = &self.beam_gradient[sender.subcarrier * self.streams + sender.stream_of[t], sender.first_antenna]
            along += self.receivers.stream_curvature[sender.subcarrier, sender.stream_of[t]]
            for n in range(sender.antennas):
                sender.beam_gradient[t, n] = scaled(root * sender.mask[n], given[n])
                total += (sender.beam_gradient[t, n].conjugate() * sender.beams[t, n]).real
        sender.budget.by_log_gain += total / 2
        return along

    cdef void send_back(self, Sender sender, double price, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t t, n
        cdef double by_load
        for n in range(sender.antennas):
            by_load = 2 * sender.budget.by_load(n, self.objective.by_power) / self.subcarriers
            for t in range(sender.streams):
                sender.beam_gradient[t, n] = sender.beam_gradient[t, n] + scaled(by_load, sender.beams[t, n])
        sender.precode_back(gradient)
        sender.estimate_curvature(rows(real(self.receivers.antenna_curvature), sender.subcarrier * self.streams, self.streams),
                                  &self.receivers.stream_curvature[sender.subcarrier, 0],
                                  price / (sender.budget.load * self.subcarriers), curvature)

    cdef double power_slope(self) noexcept nogil:
        cdef Py_ssize_t index
        cdef double slope = 0
        for index in range(self.budget_count):
            slope += (<Budget>item(self.budgets, index)).by_log_gain
        return slope

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t index
        self.objective.scale = self.scale
        self.objective.sharpen(sharpness)
        self.receivers.sharpen(self.objective, sharpness)
        for index in range(self.budget_count):
            (<Budget>item(self.budgets, index)).sharpen(sharpness)
        for index in range(self.sender_count):
            (<Sender>item(self.senders, index)).sharpen()
        if self.channel_map.amplifies:
            self.amplifiers.sharpen(sharpness * min(self.scale, self.objective.worth * self.objective.unit * self.streams))

    cdef int start(self, double* x) except -1 nogil:
        cdef Py_ssize_t index, levels = self.starts[self.sender_count]
        self.user_rates.start(x)
        self.user_rates.set_variables(x)
        for _ in range(BALANCING_ROUNDS if self.balances else 0):
            self.balance()
        self.find_loads()
        for index in range(self.budget_count):
            x[levels + index] = (<Budget>item(self.budgets, index)).first_root(min(1.0, self.most_load(index) + 1e-100))
        for index in range(self.sender_count):
            self.take_beams(<Sender>item(self.senders, index), 1 / sqrt(self.most_load(self.budget_of[index]) + 1e-280))
            (<Sender>item(self.senders, index)).fit(x + self.starts[index])
        return 0

    cdef void balance(self) noexcept nogil:
        """Half a step towards the ratios, at the same largest load."""
        cdef Py_ssize_t k, f, t, n, streams, users = self.receivers.users
        cdef double mean = 0, factor, before = self.find_loads()
        cdef double* rates = &self.objective.rates[0]
        self.hear()
        self.receivers.find_rates(1, False)
        self.user_rates.add_up(rates, False)
        for k in range(users):
            mean += log(rates[k] / self.ratios[k] + 1e-100) / users
        for k in range(users):
            streams = self.receivers.first_stream[k + 1] - self.receivers.first_stream[k]
            factor = pow(expm1(min(exp(mean) * self.ratios[k] / streams, 50.0)) / expm1(min(rates[k] / streams, 50.0) + 1e-100), 0.25)
            for f in range(self.subcarriers if factor < 1e30 else 0):
                for t in range(f * self.streams + self.receivers.first_stream[k], f * self.streams + self.receivers.first_stream[k + 1]):
                    for n in range(self.beams.shape[1]):
                        self.beams[t, n] = scaled(factor, self.beams[t, n])
        factor = sqrt(before / (self.find_loads() + 1e-280))
        for t in range(self.beams.shape[0]):
            for n in range(self.beams.shape[1]):
                self.beams[t, n] = scaled(factor, self.beams[t, n])

    cdef double find_loads(self) noexcept nogil:
        """Those of ``beams``. Returns the largest."""
        cdef Py_ssize_t index
        cdef double most = 0
        for index in range(self.budget_count):
            (<Budget>item(self.budgets, index)).clear()
        for index in range(self.sender_count):
            self.take_beams(<Sender>item(self.senders, index), 1)
            self.add_loads(<Sender>item(self.senders, index))
        for index in range(self.budget_count):
            most = max(most, self.most_load(index))
        return most

    cdef double most_load(self, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t station
        cdef double most = 0
        for station in range((<Budget>item(self.budgets, index)).stations):
            most = max(most, (<Budget>item(self.budgets, index)).loads[station])
        return most

    cdef void take_beams(self, Sender sender, double factor) noexcept nogil:
        cdef Py_ssize_t t, n
        for t in range(sender.streams):
            for n in range(sender.antennas):
                sender.beams[t, n] = scaled(factor, self.beam_of(sender, t)[n])

    cdef inline double complex* beam_of(self, Sender sender, Py_ssize_t t) noexcept nogil:
        return &self.beams[sender.subcarrier * self.streams + sender.stream_of[t], sender.first_antenna]

    cdef inline Matrix streams_on(self, double complex[:, ::1] matrix, Py_ssize_t f) noexcept nogil:
        return rows(whole(matrix), f * self.streams, self.streams)

    cdef inline Matrix rows_on(self, double complex[:, ::1] matrix, Py_ssize_t f) noexcept nogil:
        return rows(whole(matrix), f * self.rows, self.rows)
