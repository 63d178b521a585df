"""The power that the stations send. It makes sense only inside ``MinRates``."""

cimport cython

from pyirs._ext.objectives.objective cimport ObjectiveKernel, unit_at


@cython.final
cdef class LeastPower(ObjectiveKernel):
    """``−power / usual_power``, where the users are asked for about ``usual_rate``."""

    def __cinit__(self, Py_ssize_t users, double usual_power, double usual_rate):
        self.counts_power, self.by_power, self.unit = True, -1 / usual_power, unit_at(usual_rate)
        self.worth = 1 / self.unit

    cdef void sharpen(self, double sharpness) noexcept nogil:
        pass

    cdef int exact(self) except -1 nogil:
        self.score = self.by_power * self.power
        self.scale = 1e-3 - self.score
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        self.value = self.by_power * self.power
        return 0
