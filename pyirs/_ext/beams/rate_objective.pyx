"""A scheme and an objective together: from what the listeners hear to one number. It takes the mean over sampled
channels."""

cimport cython
from libc.math cimport fabs

from pyirs._ext.algebra cimport row
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport item


@cython.final
cdef class RateObjective(Workspace):
    """Each sample has a scheme of its own, for the sake of its multipliers. With an objective for each too, the result
    is the mean of the objectives; with one objective, it is the objective of the mean rates. ``scheme`` and
    ``objective`` are the first."""

    def __cinit__(self, list schemes not None, list objectives not None):
        cdef SchemeKernel scheme
        cdef ObjectiveKernel objective
        if not schemes or len(objectives) not in (1, len(schemes)) or None in schemes or None in objectives:
            raise ValueError("shapes disagree: expected a scheme for each sample, and as many objectives or one")
        self.schemes, self.objectives, self.scheme, self.objective = list(schemes), list(objectives), schemes[0], objectives[0]
        self.samples, self.pooled, self.by_rate = len(schemes), len(schemes) // len(objectives), self.reals(self.scheme.users)
        for scheme in schemes:
            if _shape(scheme) != _shape(self.scheme):
                raise ValueError("shapes disagree: the samples' schemes differ")
        for objective, scheme in zip(objectives, schemes):
            if objective.users != scheme.users or objective.sees_received and (self.pooled > 1 or scheme.listeners > scheme.users):
                raise ValueError(f"shapes disagree: expected an objective for {scheme.users} users")
            if objective.sees_received:
                objective.received, objective.by_received = scheme.received, objective.table(scheme.users, scheme.streams)

    cdef void find_rates(self, const double* x, Matrix heard, double gain, const double* noise, bint smooth) noexcept nogil:
        """``heard`` has a row for each sample and listener, and its powers are multiplied by ``gain``."""
        cdef Py_ssize_t sample
        for sample in range(self.samples):
            _hear(<SchemeKernel>item(self.schemes, sample), heard, sample, gain)
            (<SchemeKernel>item(self.schemes, sample)).set_variables(x)
            (<SchemeKernel>item(self.schemes, sample)).find_rates(noise, smooth)

    cdef int exact(self, double power, double surface_power) except -1 nogil:
        cdef Py_ssize_t index, count = self.samples // self.pooled
        self.score = self.scale = 0
        for index in range(count):
            self._hand_over(<ObjectiveKernel>item(self.objectives, index), index, False, power, surface_power)
            (<ObjectiveKernel>item(self.objectives, index)).exact()
            self.score += (<ObjectiveKernel>item(self.objectives, index)).score / count
            self.scale += (<ObjectiveKernel>item(self.objectives, index)).scale / count
        return 0

    cdef int smooth(self, double power, double surface_power, bint with_gradient) except -1 nogil:
        cdef Py_ssize_t index, count = self.samples // self.pooled
        self.value = self.by_power = self.by_surface_power = 0
        for index in range(count):
            self._hand_over(<ObjectiveKernel>item(self.objectives, index), index, True, power, surface_power)
            (<ObjectiveKernel>item(self.objectives, index)).smooth(with_gradient)
            self.value += (<ObjectiveKernel>item(self.objectives, index)).value / count
            self.by_power += (<ObjectiveKernel>item(self.objectives, index)).by_power / count
            self.by_surface_power += (<ObjectiveKernel>item(self.objectives, index)).by_surface_power / count
        return 0

    cdef void backward(self, Matrix heard, Matrix heard_gradient, double* by_noise, double* gradient, double* curvature) noexcept nogil:
        """Also leaves the mean ``received_curvature`` in the first scheme. The gradient is by the schemes' own
        variables."""
        cdef Py_ssize_t sample, i
        for i in range(self.scheme.listeners):
            by_noise[i] = 0
        for i in range(self.scheme.size):
            gradient[i], curvature[i] = 0, 1e-250
        for sample in range(self.samples):
            _differentiate(self, <SchemeKernel>item(self.schemes, sample), <ObjectiveKernel>item(self.objectives, sample // self.pooled), sample, heard,
                  heard_gradient, by_noise, gradient, curvature)

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t sample, t
        for sample in range(self.samples):
            if sample % self.pooled == 0:
                (<ObjectiveKernel>item(self.objectives, sample // self.pooled)).scale = self.scale  # one unlucky sample must not be stiff
                (<ObjectiveKernel>item(self.objectives, sample // self.pooled)).sharpen(sharpness)
            (<SchemeKernel>item(self.schemes, sample)).sharpen(<ObjectiveKernel>item(self.objectives, sample // self.pooled), sharpness)
            for t in range(self.scheme.streams if self.samples > 1 else 0):
                (<SchemeKernel>item(self.schemes, sample)).idle_weights[t] /= self.samples

    cdef void _hand_over(self, ObjectiveKernel objective, Py_ssize_t index, bint smooth, double power, double surface_power) noexcept nogil:
        cdef Py_ssize_t k, sample
        objective.power, objective.surface_power = power, surface_power
        for k in range(objective.users):
            objective.rates[k] = 0
        for sample in range(index * self.pooled, (index + 1) * self.pooled):
            _add_rates(<SchemeKernel>item(self.schemes, sample), objective, smooth, 1.0 / self.pooled)


cdef tuple _shape(SchemeKernel scheme):
    return type(scheme), scheme.users, scheme.listeners, scheme.streams


cdef inline void _hear(SchemeKernel scheme, Matrix heard, Py_ssize_t sample, double gain) noexcept nogil:
    cdef Py_ssize_t k, t
    for k in range(scheme.listeners):
        for t in range(scheme.streams):
            scheme.received[k, t] = gain * abs2(row(heard, sample * scheme.listeners + k)[t])


cdef inline void _add_rates(SchemeKernel scheme, ObjectiveKernel objective, bint smooth, double weight) noexcept nogil:
    scheme.add_user_rates(&objective.rates[0], &scheme.smooth_rates[0] if smooth else &scheme.exact_rates[0], weight)


cdef void _differentiate(RateObjective rate_objective, SchemeKernel scheme, ObjectiveKernel objective, Py_ssize_t sample, Matrix heard, Matrix heard_gradient,
                double* by_noise, double* gradient, double* curvature) noexcept nogil:
    cdef Py_ssize_t k, t, at
    for k in range(scheme.users):
        rate_objective.by_rate[k] = objective.by_rate[k] / rate_objective.samples
    scheme.take_gradient(&rate_objective.by_rate[0])
    scheme.differentiate(by_noise)
    scheme.add_gradient(&rate_objective.by_rate[0], gradient, curvature)
    for k in range(scheme.listeners):
        at = sample * scheme.listeners + k
        for t in range(scheme.streams if objective.sees_received else 0):
            scheme.by_received[k, t] += objective.by_received[k, t] / rate_objective.samples
            scheme.received_curvature[k, t] += fabs(objective.by_received[k, t]) / rate_objective.samples
        for t in range(scheme.streams):
            row(heard_gradient, at)[t] = scaled(2 * scheme.by_received[k, t], row(heard, at)[t])
        for t in range(scheme.streams if sample else 0):
            rate_objective.scheme.received_curvature[k, t] += scheme.received_curvature[k, t]
