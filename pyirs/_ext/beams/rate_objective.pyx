"""A scheme and a goal together: from what the listeners hear to one number. It takes the mean over sampled channels."""

cimport cython
from libc.math cimport fabs

from pyirs._ext.algebra cimport row
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport item


@cython.final
cdef class Judge(Workspace):
    """Each sample has a scheme of its own, for the sake of its multipliers. With a goal for each too, the result is
    the mean of the goals; with one goal, it is the goal of the mean rates. ``scheme`` and ``goal`` are the first."""

    def __cinit__(self, list schemes not None, list goals not None):
        cdef Scheme scheme
        cdef Goal goal
        if not schemes or len(goals) not in (1, len(schemes)) or None in schemes or None in goals:
            raise ValueError("shapes disagree: expected a scheme for each sample, and as many goals or one")
        self.schemes, self.goals, self.scheme, self.goal = list(schemes), list(goals), schemes[0], goals[0]
        self.samples, self.pooled, self.by_rate = len(schemes), len(schemes) // len(goals), self.reals(self.scheme.users)
        for scheme in schemes:
            if _shape(scheme) != _shape(self.scheme):
                raise ValueError("shapes disagree: the samples' schemes differ")
        for goal, scheme in zip(goals, schemes):
            if goal.users != scheme.users or goal.sees_received and (self.pooled > 1 or scheme.listeners > scheme.users):
                raise ValueError(f"shapes disagree: expected a goal for {scheme.users} users")
            if goal.sees_received:
                goal.received, goal.by_received = scheme.received, goal.table(scheme.users, scheme.streams)

    cdef void find_rates(self, const double* x, Matrix heard, double gain, const double* noise, bint smooth) noexcept nogil:
        """``heard`` has a row for each sample and listener, and its powers are multiplied by ``gain``."""
        cdef Py_ssize_t sample
        for sample in range(self.samples):
            _hear(<Scheme>item(self.schemes, sample), heard, sample, gain)
            (<Scheme>item(self.schemes, sample)).set_variables(x)
            (<Scheme>item(self.schemes, sample)).find_rates(noise, smooth)

    cdef int exact(self, double power, double surface_power) except -1 nogil:
        cdef Py_ssize_t index, count = self.samples // self.pooled
        self.score = self.scale = 0
        for index in range(count):
            self._hand_over(<Goal>item(self.goals, index), index, False, power, surface_power)
            (<Goal>item(self.goals, index)).exact()
            self.score += (<Goal>item(self.goals, index)).score / count
            self.scale += (<Goal>item(self.goals, index)).scale / count
        return 0

    cdef int smooth(self, double power, double surface_power, bint with_gradient) except -1 nogil:
        cdef Py_ssize_t index, count = self.samples // self.pooled
        self.value = self.by_power = self.by_surface_power = 0
        for index in range(count):
            self._hand_over(<Goal>item(self.goals, index), index, True, power, surface_power)
            (<Goal>item(self.goals, index)).smooth(with_gradient)
            self.value += (<Goal>item(self.goals, index)).value / count
            self.by_power += (<Goal>item(self.goals, index)).by_power / count
            self.by_surface_power += (<Goal>item(self.goals, index)).by_surface_power / count
        return 0

    cdef void backward(self, Matrix heard, Matrix heard_slopes, double* by_noise, double* gradient, double* curvature) noexcept nogil:
        """Also leaves the mean ``bend`` in the first scheme. The gradient is by the schemes' own variables."""
        cdef Py_ssize_t sample, i
        for i in range(self.scheme.listeners):
            by_noise[i] = 0
        for i in range(self.scheme.size):
            gradient[i], curvature[i] = 0, 1e-250
        for sample in range(self.samples):
            _pull(self, <Scheme>item(self.schemes, sample), <Goal>item(self.goals, sample // self.pooled), sample, heard,
                  heard_slopes, by_noise, gradient, curvature)

    cdef void sharpen(self, double sharpness) noexcept nogil:
        cdef Py_ssize_t sample, t
        for sample in range(self.samples):
            if sample % self.pooled == 0:
                (<Goal>item(self.goals, sample // self.pooled)).scale = self.scale  # one unlucky sample must not be stiff
                (<Goal>item(self.goals, sample // self.pooled)).sharpen(sharpness)
            (<Scheme>item(self.schemes, sample)).sharpen(<Goal>item(self.goals, sample // self.pooled), sharpness)
            for t in range(self.scheme.streams if self.samples > 1 else 0):
                (<Scheme>item(self.schemes, sample)).wariness[t] /= self.samples

    cdef void _hand_over(self, Goal goal, Py_ssize_t index, bint smooth, double power, double surface_power) noexcept nogil:
        cdef Py_ssize_t k, sample
        goal.power, goal.surface_power = power, surface_power
        for k in range(goal.users):
            goal.rates[k] = 0
        for sample in range(index * self.pooled, (index + 1) * self.pooled):
            _add_rates(<Scheme>item(self.schemes, sample), goal, smooth, 1.0 / self.pooled)


cdef tuple _shape(Scheme scheme):
    return type(scheme), scheme.users, scheme.listeners, scheme.streams


cdef inline void _hear(Scheme scheme, Matrix heard, Py_ssize_t sample, double gain) noexcept nogil:
    cdef Py_ssize_t k, t
    for k in range(scheme.listeners):
        for t in range(scheme.streams):
            scheme.received[k, t] = gain * abs2(row(heard, sample * scheme.listeners + k)[t])


cdef inline void _add_rates(Scheme scheme, Goal goal, bint smooth, double weight) noexcept nogil:
    scheme.add_user_rates(&goal.rates[0], &scheme.smooth_rates[0] if smooth else &scheme.exact_rates[0], weight)


cdef void _pull(Judge judge, Scheme scheme, Goal goal, Py_ssize_t sample, Matrix heard, Matrix heard_slopes,
                double* by_noise, double* gradient, double* curvature) noexcept nogil:
    cdef Py_ssize_t k, t, at
    for k in range(scheme.users):
        judge.by_rate[k] = goal.by_rate[k] / judge.samples
    scheme.take_slopes(&judge.by_rate[0])
    scheme.differentiate(by_noise)
    scheme.add_gradient(&judge.by_rate[0], gradient, curvature)
    for k in range(scheme.listeners):
        at = sample * scheme.listeners + k
        for t in range(scheme.streams if goal.sees_received else 0):
            scheme.by_received[k, t] += goal.by_received[k, t] / judge.samples
            scheme.bend[k, t] += fabs(goal.by_received[k, t]) / judge.samples
        for t in range(scheme.streams):
            row(heard_slopes, at)[t] = scaled(2 * scheme.by_received[k, t], row(heard, at)[t])
        for t in range(scheme.streams if sample else 0):
            judge.scheme.bend[k, t] += scheme.bend[k, t]
