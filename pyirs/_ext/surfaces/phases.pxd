from pyirs._ext.surfaces.diagonal cimport Diagonal


cdef class Phases(Diagonal):
    cdef double levels
