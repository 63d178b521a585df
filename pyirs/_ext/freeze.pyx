"""The copy and the check that every array of a Realization or Solution goes through, without NumPy's overhead."""

cimport numpy as cnp

cnp.import_array()


def frozen_copy(cnp.ndarray array not None, bint is_complex):
    """A read-only, C-ordered copy in double precision."""
    cdef int flags = cnp.NPY_ARRAY_CARRAY | cnp.NPY_ARRAY_ENSURECOPY | cnp.NPY_ARRAY_ENSUREARRAY | cnp.NPY_ARRAY_FORCECAST
    cdef cnp.ndarray copy = cnp.PyArray_FROM_OTF(array, cnp.NPY_CDOUBLE if is_complex else cnp.NPY_DOUBLE, flags)
    cnp.PyArray_CLEARFLAGS(copy, cnp.NPY_ARRAY_WRITEABLE)
    return copy


def sum_of_squares(array):
    """``Σ |array|²``, for any shape."""
    cdef cnp.ndarray packed = cnp.PyArray_FROM_OTF(array, cnp.NPY_CDOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    cdef const double* parts = <double*>cnp.PyArray_DATA(packed)
    cdef Py_ssize_t i, size = cnp.PyArray_SIZE(packed)
    cdef double real = 0, imaginary = 0
    with nogil:
        for i in range(size):
            real += parts[2 * i] * parts[2 * i]
            imaginary += parts[2 * i + 1] * parts[2 * i + 1]
    return real + imaginary
