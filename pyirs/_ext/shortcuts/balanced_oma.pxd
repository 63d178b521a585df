cdef void find_own_rate(double target, double* rate, double* snr) noexcept nogil
