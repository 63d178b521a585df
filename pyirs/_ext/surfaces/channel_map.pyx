"""The map from all surfaces' variables to the channels and the noise, and its gradient. Both cost O(KMN)."""

cimport cython
from libc.math cimport sqrt

from pyirs._ext.algebra cimport copy, whole
from pyirs._ext.surfaces.surface cimport SurfaceKernel
from pyirs._ext.vector cimport abs2, scaled, scatter
from pyirs._ext.workspace cimport complex_array, item, real_array


cdef class Coupling(Workspace):
    """Waves between elements, as changes to the surfaces' hops. See coupling.pyx."""

    cdef void forward(self) noexcept nogil:
        """Sets each surface's ``incident`` to all that falls on it, at the present coefficients."""

    cdef void linearize(self) noexcept nogil:
        """After ``forward``: sets each ``reflected`` to all that reaches the users from that surface."""

    cdef void restore(self) noexcept nogil:
        """Undoes ``linearize``."""


@cython.final
cdef class ChannelMap(Workspace):
    """``channels[k] = scales[k] direct[k] + Σ through[k] incident`` over the surfaces, and ``noise[k] = 1 +`` theirs.

    A landscape writes ``df/dRe h + j df/dIm h`` to ``channel_gradient``, and ``df/d noise`` to ``by_noise``. It need
    not while the surfaces are ``held``.
    ``mean_gains`` lists each user's ``‖h_k‖²`` under random phases, and ``direct_gains`` without the surfaces.
    """

    def __cinit__(self, const double complex[:, :] direct not None, list scales not None, list surfaces not None,
                  Coupling coupling=None):
        cdef Py_ssize_t users = direct.shape[0], antennas = direct.shape[1], k, n
        cdef SurfaceKernel surface
        cdef double gain, scale
        if not (users and antennas) or len(scales) != users:
            raise ValueError(f"shapes disagree, or there are no users or antennas: direct has shape {users, antennas}")
        self.users, self.antennas, self.surfaces, self.count = users, antennas, list(surfaces), len(surfaces)
        starts = []
        for surface in surfaces:
            if surface is None or surface.users != users or surface.antennas != antennas:
                raise ValueError(f"shapes disagree: expected surfaces for {users} users and {antennas} antennas")
            starts.append(self.size)
            self.size += surface.size
            self.amplifies |= surface.amplifies
            self.stepped |= surface.stepped
            self.dense_hessian |= surface.dense_hessian
        if coupling is not None and coupling.surfaces != surfaces:
            raise ValueError("shapes disagree: expected a coupling among these surfaces")
        self.coupling, self.dense_hessian = coupling, self.dense_hessian or coupling is not None
        self.starts, self.scratch = self.indices(starts, self.size + 1), self.reals(self.size + 1)
        self.direct, self.channels = self.matrix(users, antennas), self.matrix(users, antennas)
        self.channel_gradient = self.matrix(users, antennas)
        self.noise, self.by_noise, self.mean_gains = self.reals(users, 1), self.reals(users), []
        self.direct_gains = []
        for k in range(users):
            gain, scale = 0, scales[k]
            for n in range(antennas):
                self.direct[k, n] = scaled(scale, direct[k, n])
                gain += abs2(self.direct[k, n])
            self.direct_gains.append(gain)
            for surface in surfaces:
                gain += surface.mean_gains[k]
            self.mean_gains.append(gain)

    def aligned(self, Py_ssize_t user):
        """A start that makes one user's channel strong, and about the most ``‖h‖²`` that any setting gives it.

        Aligns the surfaces to a beam and the beam to the channel in turn. One round is exact for N = 1.
        """
        if not 0 <= user < self.users:
            raise ValueError(f"user={user} is not one of the {self.users} users")
        cdef Py_ssize_t n
        cdef double nudge = 1e-3 * sqrt(<double>self.mean_gains[user])  # for a user with no direct link
        with nogil:
            for n in range(self.antennas):
                self.channels[user, n] = self.direct[user, n] + scaled(nudge, scatter(1, n) + 1j * scatter(2, n))
            for _ in range(1 if self.antennas == 1 and self.coupling is None else 6):
                for n in range(self.antennas):
                    self.channel_gradient[user, n] = self.channels[user, n]
                self._align(user, 1)
        return self._start(), self.gain(user)

    def aligned_to_mix(self, Py_ssize_t seed, group=None, Py_ssize_t rounds=0):
        """A start that is aligned to a mix of the channels of all rows, or of a group. Each seed gives another mix.

        Each of the further ``rounds`` raises the group's total gain.
        """
        cdef Py_ssize_t k, n, index, round
        cdef double weight
        for round in range(1 + rounds):
            for k in range(self.users):
                weight = (group is None or k in group) / sqrt(<double>self.mean_gains[k] + 1e-200)
                for n in range(self.antennas):
                    index = 2 * (k * self.antennas + n)
                    self.channel_gradient[k, n] = (
                        scaled(weight * weight, self.channels[k, n]) if round
                        else scaled(weight, scatter(seed, index) + 1j * scatter(seed, index + 1))
                    )
            with nogil:
                self._align(0, self.users)
        return self._start()

    def aligned_to(self, const double complex[:, ::1] partials not None):
        """A start that raises ``Re Σ conj(partials) · channels``, for (K, N) ``partials``."""
        if partials.shape[0] != self.users or partials.shape[1] != self.antennas:
            raise ValueError(f"shapes disagree: expected {self.users} by {self.antennas} partials")
        self.channel_gradient[:, :] = partials
        with nogil:
            self._align(0, self.users)
        return self._start()

    def unaided(self):
        """The (K, N) channels without any surface."""
        result = complex_array(self.users, self.antennas)
        cdef double complex[:, ::1] channels = result
        channels[:, :] = self.direct
        return result

    def heard(self, const double[::1] x not None):
        """The (K, N) channels at these variables, each over its noise's amplitude."""
        cdef Py_ssize_t k, n
        if x.shape[0] != self.size:
            raise ValueError(f"shapes disagree: expected {self.size} variables")
        self.forward(&x[0] if self.size else NULL)
        result = complex_array(self.users, self.antennas)
        cdef double complex[:, ::1] channels = result
        for k in range(self.users):
            for n in range(self.antennas):
                channels[k, n] = scaled(1 / sqrt(self.noise[k]), self.channels[k, n])
        return result

    cdef void forward(self, const double* x) noexcept nogil:
        cdef Py_ssize_t index, k
        copy(whole(self.channels), whole(self.direct))
        for k in range(self.users):
            self.noise[k] = 1
        if self.coupling is not None:
            self.coupling.restore()
        for index in range(self.count):
            (<SurfaceKernel>item(self.surfaces, index)).forward(x + self.starts[index], &self.noise[0])
        if self.coupling is not None:
            self.coupling.forward()
        for index in range(self.count):
            (<SurfaceKernel>item(self.surfaces, index)).add_channels(whole(self.channels), 0, self.users)

    cdef void backward(self, const double* x, double* gradient, double* curvature) noexcept nogil:
        cdef Py_ssize_t index, at
        if self.coupling is not None:
            self.coupling.linearize()
        for index in range(self.count):
            at = self.starts[index]
            (<SurfaceKernel>item(self.surfaces, index)).gather(whole(self.channel_gradient), 0, self.users)
            (<SurfaceKernel>item(self.surfaces, index)).backward(x + at, &self.by_noise[0], gradient + at, curvature + at)

    cdef void linearize(self, const double* x) noexcept nogil:
        """Under coupling: ``forward``, after which each surface's ``refresh`` is right to first order."""
        cdef Py_ssize_t index
        self.forward(x)
        self.coupling.linearize()
        for index in range(self.count):
            (<SurfaceKernel>item(self.surfaces, index)).forward(x + self.starts[index], &self.noise[0])

    cdef void recentre(self, double* x) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            (<SurfaceKernel>item(self.surfaces, index)).recentre(x + self.starts[index])

    cdef double gain(self, Py_ssize_t k) noexcept nogil:
        """``‖h_k‖²``, kept above zero so that it can divide."""
        cdef Py_ssize_t n
        cdef double total = 1e-130
        for n in range(self.antennas):
            total += abs2(self.channels[k, n])
        return total

    cdef void _align(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Puts in ``scratch`` the best answer to the partials of ``count`` users, and finds their channels."""
        cdef Py_ssize_t index
        if self.coupling is not None:  # one surface at a time, since each changes what falls on the others
            for index in range(self.count):
                self.linearize(&self.scratch[0])
                (<SurfaceKernel>item(self.surfaces, index)).gather(whole(self.channel_gradient), first, count)
                (<SurfaceKernel>item(self.surfaces, index)).align(&self.scratch[self.starts[index]])
            self.forward(&self.scratch[0])
            return
        copy(whole(self.channels), whole(self.direct))
        for index in range(self.count):
            (<SurfaceKernel>item(self.surfaces, index)).gather(whole(self.channel_gradient), first, count)
            (<SurfaceKernel>item(self.surfaces, index)).align(&self.scratch[self.starts[index]])
            (<SurfaceKernel>item(self.surfaces, index)).forward(&self.scratch[self.starts[index]], &self.noise[0])
            (<SurfaceKernel>item(self.surfaces, index)).add_channels(whole(self.channels), first, count)

    cdef object _start(self):
        """``scratch``, shaken a little: on real-valued channels the aligned setting can be a saddle point."""
        cdef Py_ssize_t index
        for index in range(self.count):
            (<SurfaceKernel>item(self.surfaces, index)).loosen(&self.scratch[self.starts[index]])
        for index in range(self.size):
            self.scratch[index] += 0.1 * scatter(0, index)
        return real_array(&self.scratch[0], self.size)
