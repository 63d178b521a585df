cdef extern from "vector.h" nogil:
    double dot(const double* a, const double* b, Py_ssize_t n) noexcept
    double weighted_square(const double* a, const double* b, Py_ssize_t n) noexcept
    void add_scaled(double* out, const double* a, double factor, const double* b, Py_ssize_t n) noexcept
    void complex_product(void* out, const void* a, const void* b, Py_ssize_t n) noexcept
    void complex_add_product(void* out, const void* a, const void* b, Py_ssize_t n) noexcept
    void turning_gradient(double* slope, double* size, const void* partial, const void* c, Py_ssize_t n) noexcept
    void raise_floor(double* curvature, double share, Py_ssize_t n) noexcept
    void unit_phasors(void* phasor, const double* angle, Py_ssize_t n) noexcept
    void aligning_angles(double* angle, const void* partial, Py_ssize_t n) noexcept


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
