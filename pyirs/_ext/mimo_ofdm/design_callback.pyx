"""An objective that is written in Python, and may read the beams, the channels and the coefficients."""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from pyirs._ext.objectives.objective cimport unit_at, unmet
from pyirs._ext.surfaces.diagonal cimport Diagonal
from pyirs._ext.vector cimport scaled
from pyirs._ext.workspace cimport complex_array, real_array


@cython.final
cdef class DesignCallback(ObjectiveKernel):
    """Hands itself to the ``lagrangian`` of engine/mimo_ofdm/lagrangian.py, which reads what it needs and may raise.

    ``exact(point, sharpness)`` gives the value and the shortfall. ``smooth(point, with_gradient)`` gives the value, the
    scale, about the curvature along the beams, and the derivatives by what ``read`` offers.
    """

    def __cinit__(self, Py_ssize_t users, lagrangian):
        self.lagrangian, self.counts_power, self.scale = lagrangian, True, 1e-140

    def read(self, str name):
        """A copy of one part of the present point, in the kernels' units."""
        cdef Diagonal surface
        if self.receivers is None:
            raise ValueError("there is no design to read")
        if name == "rates":
            return real_array(&self.rates[0], self.users)
        if name == "power":
            return self.power
        if name == "gain":
            return self.gain
        if name == "beams":
            return _copied(self.beams, self.gain ** 0.5)
        if name == "channels":
            return _copied(self.channel_map.channels, 1)
        if name == "coefficients":
            return [_copied(surface.coefficients, 1)[0, : surface.elements] for surface in self.channel_map.surfaces]
        table = self.receivers.times if name == "times" else self.receivers.smooth_rates if self.smoothed else self.receivers.exact_rates
        return np.array([real_array(&table[f, 0], table.shape[1]) for f in range(table.shape[0])])

    cdef int look_at(self, double complex[:, ::1] beams, ChannelMap channel_map, Receivers receivers) except -1:
        self.beams, self.channel_map, self.receivers = beams, channel_map, receivers
        for surface in channel_map.surfaces:
            if isinstance(surface, Diagonal) and not (<Diagonal>surface).reads_objective:
                (<Diagonal>surface).objective_gradient = (<Diagonal>surface).matrix(1, surface.elements)
                (<Diagonal>surface).reads_objective = True
        self.beam_gradient = self.matrix(beams.shape[0], beams.shape[1])
        self.channel_gradient = self.matrix(channel_map.users, channel_map.antennas)
        return 0

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.users):
            total += self.rates[k]
        self.sharpness, self.unit = sharpness, unit_at(total)
        self.worth = self.scale / (self.unit + total)
        for k in range(self.users):
            self.units[k] = unit_at(self.rates[k] + 0.1 * total / self.users)

    cdef int exact(self) except -1 nogil:
        cdef Py_ssize_t k
        cdef double shortfall
        self.score, self.smoothed = 0, False
        for k in range(self.users):
            self.score += self.rates[k]
        if not self.score < INFINITY:  # a wild step is no business of the function's
            self.score = -INFINITY
            return 0
        with gil:
            self.score, shortfall = self.lagrangian.exact(self, self.sharpness)
        if shortfall or self.score == -INFINITY:
            self.score = unmet(shortfall or 1)
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        self.value, self.smoothed = -INFINITY, True
        if self.score > -INFINITY:
            with gil:
                self.value, self.scale, self.stiffness, by = self.lagrangian.smooth(self, with_gradient)
                if with_gradient:
                    self.take_gradient(by)
        return 0

    cdef int take_gradient(self, dict by) except -1:
        cdef Py_ssize_t k
        cdef Diagonal surface
        cdef const double[:] by_rate = np.broadcast_to(by.get("rates", 0.0), self.users)
        for k in range(self.users):
            self.by_rate[k] = by_rate[k]
        self.by_power = by.get("power", 0.0)
        _set(self.beam_gradient, by.get("beams"))
        _set(self.channel_gradient, by.get("channels"))
        if "message_rates" in by:
            _set_real(self.receivers.objective_by_rate, by["message_rates"])
            _set_real(self.receivers.objective_by_time, by["times"])
        for surface, given in zip(self.channel_map.surfaces if "coefficients" in by else (), by.get("coefficients", ())):
            _set(surface.objective_gradient, given.conj()[None])
            surface.has_objective_gradient = True
        return 0

    cdef double add_gradient(self, double complex[:, ::1] beam_gradient) noexcept nogil:
        """Adds its derivatives by the beams and the channels. Returns about their curvature along the beams."""
        cdef Py_ssize_t k, n
        for k in range(beam_gradient.shape[0]):
            for n in range(beam_gradient.shape[1]):
                beam_gradient[k, n] = beam_gradient[k, n] + self.beam_gradient[k, n]
        for k in range(self.channel_map.users):
            for n in range(self.channel_map.antennas):
                self.channel_map.channel_gradient[k, n] = self.channel_map.channel_gradient[k, n] + self.channel_gradient[k, n]
        return self.stiffness


cdef object _copied(double complex[:, ::1] matrix, double factor):
    cdef Py_ssize_t k, n
    result = complex_array(matrix.shape[0], matrix.shape[1])
    cdef double complex[:, ::1] entries = result
    for k in range(matrix.shape[0]):
        for n in range(matrix.shape[1]):
            entries[k, n] = scaled(factor, matrix[k, n])
    return result


cdef int _set(double complex[:, ::1] matrix, const double complex[:, :] given) except -1:
    """None stands for zeros."""
    cdef Py_ssize_t k, n
    if given is not None and (given.shape[0] != matrix.shape[0] or given.shape[1] != matrix.shape[1]):
        raise ValueError("shapes disagree: a derivative does not fit")
    for k in range(matrix.shape[0]):
        for n in range(matrix.shape[1]):
            matrix[k, n] = 0 if given is None else given[k, n]
    return 0


cdef int _set_real(double[:, ::1] table, const double[:, :] given) except -1:
    cdef Py_ssize_t k, n
    if given.shape[0] != table.shape[0] or given.shape[1] != table.shape[1]:
        raise ValueError("shapes disagree: a derivative does not fit")
    for k in range(table.shape[0]):
        for n in range(table.shape[1]):
            table[k, n] = given[k, n]
    return 0
