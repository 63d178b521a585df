cdef double soft_min(const double* values, const double* widths, const double* centre, double softness,
                     Py_ssize_t count, double* weights) noexcept nogil
