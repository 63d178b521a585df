cdef extern from "vector.h" nogil:
    double dot(const double* a, const double* b, Py_ssize_t n) noexcept
    void add_scaled(double* out, const double* a, double factor, const double* b, Py_ssize_t n) noexcept
    void divide(double* out, double factor, const double* a, const double* b, Py_ssize_t n) noexcept
    void complex_product(double* out, const double* a, const double* b, Py_ssize_t gap, Py_ssize_t n) noexcept
    void complex_add_product(double* out, const double* a, const double* b, Py_ssize_t gap, Py_ssize_t n) noexcept
    void complex_dots(double* sums, const double* a, const double* rows, Py_ssize_t count, Py_ssize_t gap,
                      Py_ssize_t n) noexcept
    void complex_mix(double* out, const double* weights, const double* rows, Py_ssize_t count, Py_ssize_t gap,
                     Py_ssize_t n) noexcept
    double slopes_and_sizes(double* slope, double* size, const double* pull, const double* tangent,
                            Py_ssize_t n) noexcept
    void unit_conjugates(double* out, const double* a, Py_ssize_t n) noexcept
    void unit_phasors(double* phasor, double* tangent, const double* angle, Py_ssize_t n) noexcept
    void rough_angles(double* angle, const double* phasor, Py_ssize_t n) noexcept


cdef inline double abs2(double complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


cdef inline double complex scaled(double factor, double complex z) noexcept nogil:
    z.real *= factor
    z.imag *= factor
    return z


cdef inline double scatter(Py_ssize_t seed, Py_ssize_t index) noexcept nogil:
    """A fixed number in [-1, 1) that looks random. It varies the starts, while a solve stays repeatable."""
    cdef unsigned long long bits = <unsigned long long>seed * 1000003ULL + <unsigned long long>index + 1
    for _ in range(3):
        bits *= 0x9E3779B97F4A7C15ULL
        bits ^= bits >> 29
    return <long long>(bits >> 11) * (1.0 / 4503599627370496.0) - 1
