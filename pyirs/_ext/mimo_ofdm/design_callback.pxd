cimport cython

from pyirs._ext.mimo_ofdm.receivers cimport Receivers
from pyirs._ext.objectives.objective cimport ObjectiveKernel
from pyirs._ext.surfaces.channel_map cimport ChannelMap


@cython.final
cdef class DesignCallback(ObjectiveKernel):
    cdef object lagrangian
    cdef ChannelMap channel_map
    cdef Receivers receivers
    cdef double complex[:, ::1] beams, beam_gradient, channel_gradient
    cdef double gain, sharpness, stiffness
    cdef bint smoothed

    cdef int look_at(self, double complex[:, ::1] beams, ChannelMap channel_map, Receivers receivers) except -1
    cdef double add_gradient(self, double complex[:, ::1] beam_gradient) noexcept nogil
    cdef int take_gradient(self, dict by) except -1
