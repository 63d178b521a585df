cdef void find_slot_rate(double target, double* rate, double* snr) noexcept nogil
