"""An objective that is written in Python."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp, memcpy

from pyirs._ext.objectives.objective cimport ObjectiveKernel, unit_at, unmet
from pyirs._ext.workspace cimport real_array


@cython.final
cdef class Callback(ObjectiveKernel):
    """Calls ``value(inputs)`` and ``partials(inputs)``, which may raise.

    ``inputs`` is one array: the rates, the power, and with ``sees_received`` the received powers row by row.
    ``partials`` returns an array like it.
    """

    cdef object value_of, gradient_of
    cdef double[::1] inputs, last_inputs
    cdef double last_value
    cdef bint knows_gradient

    def __cinit__(self, Py_ssize_t users, value_of, gradient_of, Py_ssize_t received_entries=0):
        self.value_of, self.gradient_of, self.counts_power, self.sees_received = value_of, gradient_of, True, received_entries > 0
        self.inputs, self.last_inputs = self.reals(users + 1 + received_entries), self.reals(users + 1 + received_entries, -1)
        self.scale = 1e-140

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.users):
            total += self.rates[k]
        self.unit = unit_at(total)
        for k in range(self.users):
            self.units[k] = self.unit

    cdef int exact(self) except -1 nogil:
        self.smooth(not self.knows_gradient)  # which give the scale
        self.score = self.value if self.value > -INFINITY else unmet(1)
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        cdef Py_ssize_t k, t, size = self.inputs.shape[0]
        cdef Py_ssize_t streams = self.received.shape[1] if self.sees_received else 0
        cdef double total = 0
        if size != self.users + 1 + self.users * streams:
            with gil:
                raise ValueError("shapes disagree: the received powers do not fill the inputs")
        for k in range(self.users):
            self.inputs[k] = max(self.rates[k], 1e-140)
            total += self.rates[k]
            for t in range(streams):
                self.inputs[self.users + 1 + k * streams + t] = self.received[k, t]
        self.inputs[self.users] = self.power
        if not total < INFINITY:  # a wild step is no business of the function's
            self.value = -INFINITY
            return 0
        with gil:
            if memcmp(&self.inputs[0], &self.last_inputs[0], size * sizeof(double)):
                self.last_inputs[0] = -1
                self.last_value = self.value_of(real_array(&self.inputs[0], size))
                memcpy(&self.last_inputs[0], &self.inputs[0], size * sizeof(double))
            self.value = self.last_value
            if with_gradient and self.value > -INFINITY:
                self.take_gradient(np.asarray(self.gradient_of(real_array(&self.inputs[0], size)), float), streams)
        return 0

    cdef int take_gradient(self, const double[:] partials, Py_ssize_t streams) except -1:
        cdef Py_ssize_t k, t
        if partials.shape[0] != self.inputs.shape[0]:
            raise ValueError("shapes disagree: expected a slope for each input")
        self.by_power, self.scale, self.knows_gradient = partials[self.users], 1e-140, True
        for k in range(partials.shape[0]):
            self.scale += fabs(partials[k] * self.inputs[k])
        for k in range(self.users):
            self.by_rate[k] = partials[k]
            for t in range(streams):
                self.by_received[k, t] = partials[self.users + 1 + k * streams + t]
        self.worth = self.scale / (sum([self.rates[k] for k in range(self.users)]) + 1e-140)
        return 0
