"""Named work arrays for the kernels, taken once before a climb starts.

NumPy needs a microsecond to make an array and a view of it, and a solve takes dozens. So the views here are copies of a
template, pointed at plain memory that lives as long as its ``Workspace``. Each row starts on a 64-byte boundary and is
padded with zeros up to the next, so vector code needs no remainder loop and results repeat bit for bit.
"""

import numpy as np

cimport numpy as cnp
from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree, PyMem_RawMalloc
from libc.string cimport memcpy

cnp.import_array()

cdef enum:
    BLOCK = 4096  # bytes

cdef double[::1] REALS = np.zeros(1)
cdef Py_ssize_t[::1] INDICES = np.zeros(1, np.intp)
cdef double[:, ::1] TABLE = np.zeros((1, 1))
cdef double complex[:, ::1] MATRIX = np.zeros((1, 1), complex)


cdef class Workspace:
    """The base of every kernel that holds arrays. Whoever keeps one of its views must keep it too."""

    def __dealloc__(self):
        cdef void* chunk
        while self.chunks:
            chunk, self.chunks = self.chunks, (<void**>self.chunks)[0]
            PyMem_RawFree(chunk)

    cdef char* take(self, Py_ssize_t size, bint zeroed) except NULL:
        """Small arrays share a block, since a small solve takes dozens of them."""
        if not 0 <= size <= BLOCK // 4:
            return self.take_chunk(size, zeroed)
        size = (size + 127) // 64 * 64  # and a line to spare, as after an array of its own
        if size > self.spare_size:
            self.spare, self.spare_size = self.take_chunk(BLOCK, True), BLOCK
        self.spare, self.spare_size = self.spare + size, self.spare_size - size
        return self.spare - size

    cdef char* take_chunk(self, Py_ssize_t size, bint zeroed) except NULL:
        cdef char* chunk = <char*>(PyMem_RawCalloc(size + 192, 1) if zeroed else PyMem_RawMalloc(size + 192))
        if size < 0 or not chunk:
            PyMem_RawFree(chunk)
            raise MemoryError(f"a work array of {size} bytes does not fit")
        (<void**>chunk)[0], self.chunks = self.chunks, chunk
        return chunk + 64 + -<size_t>chunk % 64

    cdef double[::1] reals(self, Py_ssize_t length, double fill=0):
        cdef double[::1] view = REALS
        cdef Py_ssize_t i
        view._data, view.shape[0] = self.take(padded(length) * sizeof(double), True), length
        for i in range(length if fill else 0):
            view[i] = fill
        return view

    cdef double[::1] listed(self, values, Py_ssize_t length):
        """A copy of a list of that many numbers."""
        if len(values) != length:
            raise ValueError(f"shapes disagree: expected {length} numbers, not {len(values)}")
        cdef double[::1] view = self.reals(length)
        cdef Py_ssize_t i
        for i in range(length):
            view[i] = values[i]
        return view

    cdef Py_ssize_t[::1] indices(self, values, Py_ssize_t limit):
        """A copy of a list of indices below ``limit``."""
        cdef Py_ssize_t[::1] view = INDICES
        cdef Py_ssize_t i, length = len(values)
        view._data, view.shape[0] = self.take(length * sizeof(Py_ssize_t), True), length
        for i in range(length):
            view[i] = values[i]
            if not 0 <= view[i] < limit:
                raise ValueError(f"shapes disagree: the index {view[i]} is not below {limit}")
        return view

    cdef double[:, ::1] table(self, Py_ssize_t rows, Py_ssize_t columns, bint zeroed=True):
        cdef double[:, ::1] view = TABLE
        view.shape[0], view.shape[1], view.strides[0] = rows, columns, _stride(columns * sizeof(double))
        view._data = self.take(rows * view.strides[0], zeroed)
        return view

    cdef double complex[:, ::1] matrix(self, Py_ssize_t rows, Py_ssize_t columns):
        cdef double complex[:, ::1] view = MATRIX
        view.shape[0], view.shape[1], view.strides[0] = rows, columns, _stride(columns * sizeof(double complex))
        view._data = self.take(rows * view.strides[0], True)
        return view


cdef inline Py_ssize_t _stride(Py_ssize_t size) noexcept:
    """Whole cache lines, but no large power of two, whose rows would all fall into the same few sets of the cache."""
    size = (size + 63) // 64 * 64
    return size + 64 if size and size % 1024 == 0 else size


cdef object real_array(const double* values, Py_ssize_t length):
    cdef cnp.npy_intp shape = length
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(1, &shape, cnp.NPY_DOUBLE, 0)
    memcpy(cnp.PyArray_DATA(array), values, length * sizeof(double))
    return array


cdef object complex_array(Py_ssize_t rows, Py_ssize_t columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_CDOUBLE, 0)


cdef double complex* entries(array) noexcept:
    """Those of a ``complex_array``, row by row."""
    return <double complex*>cnp.PyArray_DATA(<cnp.ndarray>array)
