cimport cython

cdef enum:  # the (S, S) blocks of Decoding.pairs
    LEAK  # [t, i]: the share of stream i that interferes while stream t is decoded
    RECEIVED, BY_RECEIVED, BEND  # [k, t]: stream t's power at user k, with the value's slope and curvature by it
    DECODER, DISTURBANCE, LINK_RATE, MULTIPLIER, PRESSURE  # [t, j], for the j-th user who decodes stream t

cdef enum:  # the rows of Decoding.table, by stream
    DECODERS, EXACT_RATE, SMOOTH_RATE, BY_RATE, SOFTNESS, WARINESS, ONES


@cython.final
cdef class Decoding:
    cdef Py_ssize_t users, streams
    cdef double[:, :, ::1] pairs
    cdef double[:, ::1] table

    cdef void find_rates(self) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef void update_multipliers(self) noexcept nogil
    cdef double least_sinr(self, Py_ssize_t t) noexcept nogil
    cdef double _sinr(self, Py_ssize_t t, Py_ssize_t j) noexcept nogil

    cdef inline Py_ssize_t decoders(self, Py_ssize_t t) noexcept nogil:
        return <Py_ssize_t>self.table[DECODERS, t]

    cdef inline Py_ssize_t decoder(self, Py_ssize_t t, Py_ssize_t j) noexcept nogil:
        return <Py_ssize_t>self.pairs[DECODER, t, j]
