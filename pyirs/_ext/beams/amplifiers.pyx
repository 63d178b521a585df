"""The budgets of active surfaces, which bind their gains and the beamformers together."""

from libc.math cimport INFINITY, fabs

from pyirs._ext.algebra cimport rows, whole
from pyirs._ext.surfaces.active cimport Active
from pyirs._ext.workspace cimport item

cdef double CUSHION = 2e-7  # budgets are aimed at from this share below, so that the last iterates keep them


cdef class Amplifiers(Workspace):
    """The augmented Lagrangian's ``penalty`` for overspending. ``room`` is the most by which the beams' power may be
    multiplied within all budgets; it is not positive if a surface overspends on its own noise."""

    def __cinit__(self, list surfaces not None, Py_ssize_t streams, *arguments):
        self.surfaces = [surface for surface in surfaces if isinstance(surface, Active)]
        self.count, self.streams = len(self.surfaces), streams
        self.multipliers, self.duals = self.reals(self.count), self.reals(self.count)
        self.arriving = self.matrix(self.count * streams, max([(<Active>surface).width for surface in self.surfaces]))

    cdef void forward(self, double complex[:, ::1] beams) noexcept nogil:
        cdef Py_ssize_t index
        cdef double signal, noise
        self.penalty, self.room, self.signal_power, self.noise_power = 0, INFINITY, 0, 0
        for index in range(self.count):
            self.spend(index, beams)
            signal, noise = (<Active>item(self.surfaces, index)).signal_spent, (<Active>item(self.surfaces, index)).noise_spent
            self.signal_power += signal * (<Active>item(self.surfaces, index)).budget
            self.noise_power += noise * (<Active>item(self.surfaces, index)).budget
            self.room = min(self.room, (1 - noise) / (signal + 1e-280))
            if self.stiffness:
                self.duals[index] = max(0.0, self.multipliers[index] + self.stiffness * (signal + noise + CUSHION - 1))
                self.penalty += (self.duals[index] ** 2 - self.multipliers[index] ** 2) / (2 * self.stiffness)

    cdef void backward(self, double by_power, double complex[:, ::1] beam_gradient) noexcept nogil:
        """Adds to the beams' partials. ``by_power`` is the objective's slope by what all surfaces spend."""
        cdef Py_ssize_t index
        cdef double by_spent
        self.price = 0
        for index in range(self.count):
            by_spent = by_power * (<Active>item(self.surfaces, index)).budget - self.duals[index]
            self.price += fabs(by_spent) * (<Active>item(self.surfaces, index)).signal_spent
            self.spend_back(index, by_spent, beam_gradient)

    cdef void spend(self, Py_ssize_t index, double complex[:, ::1] beams) noexcept nogil:
        (<Active>item(self.surfaces, index)).spend(whole(beams), rows(whole(self.arriving), index * self.streams, self.streams))

    cdef void spend_back(self, Py_ssize_t index, double by_spent, double complex[:, ::1] beam_gradient) noexcept nogil:
        (<Active>item(self.surfaces, index)).spend_back(
            by_spent, rows(whole(self.arriving), index * self.streams, self.streams), whole(beam_gradient)
        )

    cdef void sharpen(self, double stiffness) noexcept nogil:
        cdef Py_ssize_t index
        self.stiffness = stiffness
        for index in range(self.count):
            self.multipliers[index] = self.duals[index]
