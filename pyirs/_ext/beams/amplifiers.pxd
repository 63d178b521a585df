from pyirs._ext.workspace cimport Workspace


cdef class Amplifiers(Workspace):
    cdef list surfaces
    cdef Py_ssize_t count, streams
    cdef double complex[:, ::1] arriving
    cdef double[::1] multipliers, duals
    cdef double stiffness, penalty, room, signal_power, noise_power, price

    cdef void forward(self, double complex[:, ::1] beams) noexcept nogil
    cdef void backward(self, double by_power, double complex[:, ::1] beam_gradient) noexcept nogil
    cdef void sharpen(self, double stiffness) noexcept nogil
    cdef void spend(self, Py_ssize_t index, double complex[:, ::1] beams) noexcept nogil
    cdef void spend_back(self, Py_ssize_t index, double by_spent, double complex[:, ::1] beam_gradient) noexcept nogil
