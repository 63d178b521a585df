cimport cython

cdef enum:  # the rows of Goal.table, by user; a landscape writes RATE and reads SLOPE
    RATE, SLOPE, WEIGHT, DEMAND, MULTIPLIER, PRESSURE, GRANT, EXCESS, FLOOR, UNIT, SOFTNESS


@cython.final
cdef class Goal:
    cdef Py_ssize_t users
    cdef bint max_min
    cdef double[:, ::1] table
    cdef double softness, unit, scale, common_slope

    cdef void sharpen(self, double sharpness) noexcept nogil
    cdef double smooth(self, double common) noexcept nogil
    cdef double exact(self, double common) noexcept nogil
    cdef double _smooth_sum(self, double common) noexcept nogil


cdef double soft_min(const double* values, const double* widths, const double* centre, double softness,
                     Py_ssize_t count, double* weights) noexcept nogil
