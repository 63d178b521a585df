cdef object real_rows(Py_ssize_t rows, Py_ssize_t width, Py_ssize_t unset=*)
cdef object complex_blocks(Py_ssize_t blocks, Py_ssize_t rows, Py_ssize_t width)


cdef inline Py_ssize_t padded(Py_ssize_t length) noexcept nogil:
    return (length + 7) // 8 * 8
