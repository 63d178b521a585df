from pyirs._ext.algebra cimport Matrix
from pyirs._ext.workspace cimport Workspace


cdef class SurfaceKernel(Workspace):
    cdef readonly Py_ssize_t users, antennas, elements, size
    cdef readonly bint amplifies, stepped, dense_hessian
    cdef Py_ssize_t width, moves, block
    cdef bint from_cascade
    cdef double[::1] mean_gains
    cdef double complex[:, ::1] incident, reflected, through, through_gradient

    cdef void forward(self, const double* x, double* noise) noexcept nogil
    cdef void backward(self, const double* x, const double* by_noise, double* gradient, double* curvature) noexcept nogil
    cdef void align(self, double* x) noexcept nogil
    cdef void loosen(self, double* x) noexcept nogil
    cdef void recentre(self, double* x) noexcept nogil
    cdef void round(self, double* x, double* free, double turn, double shake, Py_ssize_t seed) noexcept nogil
    cdef bint move(self, double* x, Py_ssize_t element, Py_ssize_t choice) noexcept nogil
    cdef void refresh(self, const double* x, Py_ssize_t element, double complex[:, ::1] channels) noexcept nogil
    cdef void add_channels(self, Matrix channels, Py_ssize_t first, Py_ssize_t count) noexcept nogil
    cdef void gather(self, Matrix partials, Py_ssize_t first, Py_ssize_t count) noexcept nogil
