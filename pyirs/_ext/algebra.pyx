"""Products and triangular solves on work arrays. algebra.pxd has what the kernels call."""

from libc.math cimport sqrt

from pyirs._ext.vector cimport scaled

cdef extern from "algebra.h":
    const Routines* routines_for(int widest)

routines = routines_for(8)


def limit_vectors(int widest):
    """Uses vectors of at most that many doubles, as an older CPU or compiler would, so that tests reach every path."""
    global routines
    routines = routines_for(widest)


cdef void factorize(Matrix gram, const double* loading) noexcept nogil:
    """Turns the lower triangle into L, with ``L Lᴴ = gram + diag(loading)``. L's diagonal is stored inverted."""
    cdef Py_ssize_t i, j, n
    cdef double complex entry
    cdef double complex* here
    cdef double complex* earlier
    cdef double least
    for i in range(gram.rows):
        here = row(gram, i)
        least = 1e-11 * here[i].real + 1e-140  # the rows may be linearly dependent
        for j in range(i + 1):
            earlier, entry = row(gram, j), here[j]
            for n in range(j):
                entry = entry - here[n] * earlier[n].conjugate()
            if j < i:
                here[j] = scaled(earlier[j].real, entry)
            else:
                here[i] = 1 / sqrt(max(entry.real + (loading[i] if loading else least), least))
