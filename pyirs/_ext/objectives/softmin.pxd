cdef double soft_min(const double* values, const double* widths, const double* centre, double smoothing,
                     Py_ssize_t count, double* weights) noexcept nogil
