"""All links joined: from the surfaces' variables and each landscape's own to one number, and back."""

cimport cython

from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.vector cimport add_scaled
from pyirs._ext.workspace cimport item, padded


@cython.final
cdef class Chain(Workspace):
    """The weighted sum of landscapes on channel maps of their own, which share the surfaces' variables.

    There is one landscape, unless one setting must serve many slots. The surfaces' variables come first.
    """

    def __cinit__(self, list landscapes not None, weights):
        cdef Landscape landscape
        if not landscapes or None in landscapes:
            raise ValueError("shapes disagree: a chain needs a landscape")
        self.landscapes, self.count, self.weights = list(landscapes), len(landscapes), self.listed(weights, len(landscapes))
        self.surface_size = self.size = (<Landscape?>landscapes[0]).channel_map.size
        starts = []
        for landscape in landscapes:
            if self.count > 1 and _layout(landscape) != _layout(landscapes[0]):
                raise ValueError("shapes disagree: the landscapes must have the same surfaces")
            starts.append(self.size)
            self.size += padded(landscape.size)
            self.smoothed |= landscape.smoothed
            self.work += landscape.work + landscape.channel_map.users * landscape.channel_map.antennas * <double>self.surface_size
            if landscape.channel_map.coupling is not None:
                self.work += <double>self.surface_size ** 3
        self.starts = self.indices(starts, self.size + 1)
        if self.count > 1:
            self.more_gradient, self.more_curvature = self.reals(self.size + 1), self.reals(self.size + 1)

    cdef void move_surfaces(self, const double* x) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            (<Landscape>item(self.landscapes, index)).channel_map.forward(x)

    cdef int start(self, double* x) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            (<Landscape>item(self.landscapes, index)).start(x + self.starts[index])
        return 0

    cdef void sharpen(self, double sharpness, double least_scale) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            (<Landscape>item(self.landscapes, index)).scale = max(least_scale, (<Landscape>item(self.landscapes, index)).scale)
            (<Landscape>item(self.landscapes, index)).sharpen(sharpness)

    cdef void hold_surfaces(self, bint held) noexcept nogil:
        """Says whether the next evaluations can do without the partials that ``surface_gradient`` needs."""
        cdef Py_ssize_t index
        for index in range(self.count):
            (<Landscape>item(self.landscapes, index)).channel_map.held = held

    cdef int evaluate(self, const double* x, double* gradient, double* curvature) except -1 nogil:
        """At the present channels. The gradient, unless it is NULL, is by the landscapes' own variables alone."""
        cdef Py_ssize_t index, at, i
        cdef double weight
        self.value = self.score = self.scale = 0
        for index in range(self.count):
            at, weight = self.starts[index], self.weights[index]
            (<Landscape>item(self.landscapes, index)).evaluate(x + at, gradient + at if gradient else NULL, curvature + at)
            self.value += weight * (<Landscape>item(self.landscapes, index)).value
            self.score += weight * (<Landscape>item(self.landscapes, index)).score
            self.scale += weight * (<Landscape>item(self.landscapes, index)).scale
            for i in range(at, at + (<Landscape>item(self.landscapes, index)).size if gradient and weight != 1 else at):
                gradient[i] *= weight
                curvature[i] *= weight
        return 0

    cdef void surface_gradient(self, const double* x, double* gradient, double* curvature) noexcept nogil:
        """After ``evaluate`` with a gradient: the part by the surfaces' variables."""
        cdef Py_ssize_t index, size = self.surface_size
        (<Landscape>item(self.landscapes, 0)).channel_map.backward(x, gradient, curvature)
        if self.weights[0] != 1:
            add_scaled(gradient, gradient, self.weights[0] - 1, gradient, size)
            add_scaled(curvature, curvature, self.weights[0] - 1, curvature, size)
        for index in range(1, self.count):
            (<Landscape>item(self.landscapes, index)).channel_map.backward(x, &self.more_gradient[0], &self.more_curvature[0])
            add_scaled(gradient, gradient, self.weights[index], &self.more_gradient[0], size)
            add_scaled(curvature, curvature, self.weights[index], &self.more_curvature[0], size)


cdef list _layout(Landscape landscape):
    return [(type(surface), surface.size) for surface in landscape.channel_map.surfaces]
