from pyirs._ext.decoding cimport Decoding
from pyirs._ext.precoder cimport Precoder


cdef void steer(Precoder precoder, Decoding decoding, Py_ssize_t t) noexcept nogil
cdef void even_out(Precoder precoder, Decoding decoding, double power, double* shares) noexcept nogil
cdef void scale_beam(Precoder precoder, Py_ssize_t t, double power) noexcept nogil
