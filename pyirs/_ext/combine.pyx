"""The combined channel of a direct link and a surface.

The arguments are NumPy arrays and not memoryviews, which would cost more to take than a small channel does to combine.
"""

cimport numpy as cnp

cnp.import_array()

cdef extern from "combine.h" nogil:
    void scale_columns(double* out, const double* rows, const double* factors, Py_ssize_t count, Py_ssize_t n)
    void add_reflected(double* out, const double* weights, const double* incident, Py_ssize_t users,
                       Py_ssize_t elements, Py_ssize_t antennas)
    void add_cascade(double* out, const double* coefficients, const double* cascade, Py_ssize_t users,
                     Py_ssize_t elements, Py_ssize_t antennas)

cdef enum:
    CACHED = 8192  # entries of an (M, N) matrix past which BLAS, which rearranges it for the cache, is faster


def combine(direct, incident, reflected, coefficients):
    """``direct + (reflected * coefficients) @ incident``, for shapes (K, N), (M, N), (K, M) and (M,)."""
    cdef cnp.ndarray channels = cnp.PyArray_NewCopy(contiguous(direct, 2), cnp.NPY_CORDER)
    cdef cnp.ndarray into = contiguous(incident, 2), out_of = contiguous(reflected, 2)
    cdef cnp.ndarray factors = contiguous(coefficients, 1)
    cdef Py_ssize_t users = channels.shape[0], antennas = channels.shape[1], elements = factors.shape[0]
    if (into.shape[0] != elements or into.shape[1] != antennas
            or out_of.shape[0] != users or out_of.shape[1] != elements):
        raise ValueError(f"shapes disagree: expected incident {elements, antennas} and reflected {users, elements}")
    cdef bint large = elements * antennas > CACHED
    if large and antennas < users:  # scale the smaller hop
        channels += out_of @ (factors[:, None] * into)
        return channels
    cdef cnp.ndarray weights = cnp.PyArray_EMPTY(2, out_of.shape, cnp.NPY_CDOUBLE, 0)
    with nogil:
        scale_columns(<double*>weights.data, <double*>out_of.data, <double*>factors.data, users, elements)
        if not large:
            add_reflected(<double*>channels.data, <double*>weights.data, <double*>into.data, users, elements, antennas)
    if large:
        channels += weights @ into
    return channels


def combine_cascade(direct, cascade, coefficients):
    """``direct + coefficients @ cascade``, for shapes (K, N), (K, M, N) and (M,)."""
    cdef cnp.ndarray channels = cnp.PyArray_NewCopy(contiguous(direct, 2), cnp.NPY_CORDER)
    cdef cnp.ndarray paths = contiguous(cascade, 3), factors = contiguous(coefficients, 1)
    cdef Py_ssize_t users = channels.shape[0], antennas = channels.shape[1], elements = factors.shape[0]
    if paths.shape[0] != users or paths.shape[1] != elements or paths.shape[2] != antennas:
        raise ValueError(f"shapes disagree: expected cascade {users, elements, antennas}")
    if elements * antennas > CACHED:
        channels += factors @ paths
    else:
        with nogil:
            add_cascade(<double*>channels.data, <double*>factors.data, <double*>paths.data, users, elements, antennas)
    return channels


cdef cnp.ndarray contiguous(array, int axes):
    """The array itself, or a copy if its layout is not C's."""
    if not cnp.PyArray_Check(array) or cnp.PyArray_TYPE(array) != cnp.NPY_CDOUBLE or cnp.PyArray_NDIM(array) != axes:
        raise TypeError(f"expected an array of complex128 with {axes} axes")
    if cnp.PyArray_CheckExact(array) and cnp.PyArray_ISCARRAY_RO(array):
        return array
    return cnp.PyArray_FROM_OTF(array, cnp.NPY_CDOUBLE, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_ENSUREARRAY)
