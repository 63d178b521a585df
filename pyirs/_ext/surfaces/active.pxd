cimport cython

from pyirs._ext.algebra cimport Matrix
from pyirs._ext.surfaces.diagonal cimport Diagonal


@cython.final
cdef class Active(Diagonal):
    cdef readonly double cap, typical
    cdef double own_noise, budget, signal_spent, noise_spent, by_spent
    cdef double[::1] gains, lit, angles, noise_costs
    cdef double[:, ::1] strengths
    cdef double complex[:, ::1] phasors

    cdef void spend(self, Matrix beams, Matrix arriving) noexcept nogil
    cdef void spend_back(self, double by_spent, Matrix arriving, Matrix beam_gradient) noexcept nogil
    cdef void add_up(self) noexcept nogil
