cdef class Workspace:
    cdef void* chunks
    cdef char* spare
    cdef Py_ssize_t spare_size

    cdef char* take_chunk(self, Py_ssize_t size, bint zeroed) except NULL
    cdef char* take(self, Py_ssize_t size, bint zeroed) except NULL
    cdef double[::1] reals(self, Py_ssize_t length, double fill=*)
    cdef double[::1] listed(self, values, Py_ssize_t length)
    cdef Py_ssize_t[::1] indices(self, values, Py_ssize_t limit)
    cdef double[:, ::1] table(self, Py_ssize_t rows, Py_ssize_t columns, bint zeroed=*)
    cdef double complex[:, ::1] matrix(self, Py_ssize_t rows, Py_ssize_t columns)


cdef object real_array(const double* values, Py_ssize_t length)
cdef object complex_array(Py_ssize_t rows, Py_ssize_t columns)
cdef double complex* entries(array) noexcept


cdef inline Py_ssize_t padded(Py_ssize_t length) noexcept nogil:
    return (length + 7) // 8 * 8


cdef extern from "Python.h" nogil:
    void* item "PyList_GET_ITEM" (list items, Py_ssize_t index)  # a borrowed entry, which needs no GIL
