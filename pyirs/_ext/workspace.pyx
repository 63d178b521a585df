"""Work arrays for the climb, taken once before it starts."""

cimport numpy as cnp
from libc.string cimport memset

cnp.import_array()


cdef object real_rows(Py_ssize_t rows, Py_ssize_t width, Py_ssize_t unset=0):
    """A (rows + unset, width) array that starts on a 64-byte boundary, as vector.h needs. The first rows are zero."""
    cdef cnp.npy_intp length = (rows + unset) * width + 8
    cdef cnp.npy_intp[2] shape = [rows + unset, width]
    cdef cnp.ndarray memory = cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)
    cdef char* start = <char*>cnp.PyArray_DATA(memory)
    cdef cnp.ndarray view = cnp.PyArray_SimpleNewFromData(2, shape, cnp.NPY_DOUBLE, start + -<size_t>start % 64)
    cnp.set_array_base(view, memory)
    memset(cnp.PyArray_DATA(view), 0, rows * width * sizeof(double))
    return view


cdef object complex_blocks(Py_ssize_t blocks, Py_ssize_t rows, Py_ssize_t width):
    cdef cnp.npy_intp[3] shape = [blocks, rows, width]
    return cnp.PyArray_ZEROS(3, shape, cnp.NPY_CDOUBLE, 0)
