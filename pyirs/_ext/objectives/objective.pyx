"""What every objective gives the climb."""


cdef class ObjectiveKernel(Workspace):
    """Turns the served users' ``rates``, in nats, into one number that is to rise.

    It may also read ``power`` (what the stations send) and ``surface_power``, both as shares of the whole budget, if it
    ``counts_power``; and ``received[user, stream]``, over the noise, if it ``sees_received``. Each ``by_`` is the
    slope by that input. ``worth`` is what a nat is worth to it, and ``units[k]`` is ``unit_at`` user k's likely rate.
    """

    def __cinit__(self, Py_ssize_t users, *arguments, **options):
        if users < 1:
            raise ValueError("shapes disagree: an objective needs a user")
        self.users, self.worth, self.unit = users, 1, 1
        self.rates, self.by_rate, self.units = self.reals(users), self.reals(users), self.reals(users, 1)

    cdef void sharpen(self, double sharpness) noexcept nogil:
        """Between stages: sets the units, and centres any smoothing at the point last evaluated."""
        cdef Py_ssize_t k
        self.unit = unit_at(self.scale / self.worth)
        for k in range(self.users):
            self.units[k] = self.unit

    cdef int exact(self) except -1 nogil:
        """Sets the true ``score``, and the ``scale`` that tolerances are relative to."""
        return 0

    cdef int smooth(self, bint with_gradient) except -1 nogil:
        """Sets the smooth ``value``, and the partials. It follows ``exact``, but the inputs may have changed a
        little."""
        return 0
