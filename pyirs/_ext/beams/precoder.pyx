"""Beamformers that follow the channels: ``W = H^H (H H^H + D)^-1 A``.

Every useful W has this form. With a small diagonal D the users hear ``H W ≈ A`` whatever the phases, so a
null stays a null while the phases move. Climbing on A instead of W is what keeps high SNR well conditioned.
"""

cimport cython
from libc.math cimport sqrt

from pyirs._ext.paths cimport CHANNELS, SLOPES, Paths
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport complex_blocks, real_rows


@cython.final
cdef class Precoder:
    """The matrices between the targets A and what the users hear, for S ≥ K streams. ``loading`` is D."""

    def __cinit__(self, Paths paths not None, Py_ssize_t streams):
        if streams < paths.users:
            raise ValueError(f"streams={streams} is too few for {paths.users} users")
        self.paths, self.users, self.antennas, self.streams = paths, paths.users, paths.antennas, streams
        self.m = complex_blocks(ROW_SLOPES + 1, streams, max(streams, paths.antennas))
        self.loading = real_rows(1, paths.users)[0]

    cdef void read_channels(self) noexcept nogil:
        cdef Py_ssize_t k, n
        for k in range(self.users):
            for n in range(self.antennas):
                self.m[ROWS, k, n] = self.paths.h[CHANNELS, k, n]

    cdef void forward(self) noexcept nogil:
        """From TARGETS to BEAMS, HEARD and ``power = ‖W‖²``."""
        cdef Py_ssize_t t, n
        self.read_channels()
        self._factor(True)
        self._solve(WEIGHTS, TARGETS)
        for t in range(self.streams):
            for n in range(self.antennas):
                self.m[BEAMS, t, n] = 0
        self._add_beams(BEAMS, 1, WEIGHTS)
        self.hear()

    cdef void hear(self) noexcept nogil:
        """From BEAMS to HEARD and ``power``."""
        cdef Py_ssize_t t
        self._inner(HEARD, BEAMS)
        self.power = 1e-200
        for t in range(self.streams):
            self.power += self.beam_power(t)

    cdef double beam_power(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t n
        cdef double total = 0
        for n in range(self.antennas):
            total += abs2(self.m[BEAMS, t, n])
        return total

    cdef void backward(self, double by_power) noexcept nogil:
        """From HEARD_SLOPES, which it overwrites, to TARGET_SLOPES and the channels' slopes. With ' for a slope:

        ``V' = Y'^H H + 2 by_power V``,  ``A' = (H H^H + D)^-1 H V'^H``,  ``H' = (Y' − A') V + B (V' − A'^H H)``.
        """
        cdef Py_ssize_t k, t, n
        for t in range(self.streams):
            for n in range(self.antennas):
                self.m[BEAM_SLOPES, t, n] = scaled(2 * by_power, self.m[BEAMS, t, n])
                self.m[ROW_SLOPES, t, n] = 0
        self._add_beams(BEAM_SLOPES, 1, HEARD_SLOPES)
        self._inner(TARGET_SLOPES, BEAM_SLOPES)
        self._solve(TARGET_SLOPES, TARGET_SLOPES)
        self._add_beams(BEAM_SLOPES, -1, TARGET_SLOPES)
        for k in range(self.users):
            for t in range(self.streams):
                self.m[HEARD_SLOPES, k, t] = self.m[HEARD_SLOPES, k, t] - self.m[TARGET_SLOPES, k, t]
        self._add_rows(HEARD_SLOPES, BEAMS)
        self._add_rows(WEIGHTS, BEAM_SLOPES)
        for k in range(self.users):
            for n in range(self.antennas):
                self.paths.h[SLOPES, k, n] = self.m[ROW_SLOPES, k, n]

    cdef void fit_targets(self) noexcept nogil:
        """Sets TARGETS so that ``forward`` gives back the present BEAMS: ``A = Y + D (H H^H)^-1 Y``."""
        cdef Py_ssize_t k, t
        self._factor(False)
        self.hear()
        self._solve(WEIGHTS, HEARD)
        for k in range(self.users):
            for t in range(self.streams):
                self.m[TARGETS, k, t] = self.m[HEARD, k, t] + scaled(self.loading[k], self.m[WEIGHTS, k, t])

    cdef void _factor(self, bint loaded) noexcept nogil:
        """Factors the channels' Gram matrix. The factor's diagonal is stored inverted."""
        cdef Py_ssize_t i, j, n
        cdef double complex entry
        cdef double least
        for i in range(self.users):
            for j in range(i + 1):
                entry = 0
                for n in range(self.antennas):
                    entry += self.m[ROWS, i, n] * self.m[ROWS, j, n].conjugate()
                least = 1e-11 * entry.real + 1e-140  # the users' channels may be linearly dependent
                for n in range(j):
                    entry -= self.m[FACTOR, i, n] * self.m[FACTOR, j, n].conjugate()
                if j < i:
                    self.m[FACTOR, i, j] = scaled(self.m[FACTOR, j, j].real, entry)
                else:
                    self.m[FACTOR, i, i] = 1 / sqrt(max(entry.real + (self.loading[i] if loaded else least), least))

    cdef void _solve(self, Py_ssize_t out, Py_ssize_t given) noexcept nogil:
        cdef Py_ssize_t i, j, t
        cdef double complex entry
        for i in range(self.users):
            for t in range(self.streams):
                entry = self.m[given, i, t]
                for j in range(i):
                    entry -= self.m[FACTOR, i, j] * self.m[out, j, t]
                self.m[out, i, t] = scaled(self.m[FACTOR, i, i].real, entry)
        for i in range(self.users - 1, -1, -1):
            for t in range(self.streams):
                entry = self.m[out, i, t]
                for j in range(i + 1, self.users):
                    entry -= self.m[FACTOR, j, i].conjugate() * self.m[out, j, t]
                self.m[out, i, t] = scaled(self.m[FACTOR, i, i].real, entry)

    cdef void _inner(self, Py_ssize_t out, Py_ssize_t beams) noexcept nogil:
        """``out = H beams^H``."""
        cdef Py_ssize_t k, t, n
        cdef double complex entry
        for k in range(self.users):
            for t in range(self.streams):
                entry = 0
                for n in range(self.antennas):
                    entry += self.m[ROWS, k, n] * self.m[beams, t, n].conjugate()
                self.m[out, k, t] = entry

    cdef void _add_beams(self, Py_ssize_t out, double sign, Py_ssize_t weights) noexcept nogil:
        """``out += sign weights^H H``."""
        cdef Py_ssize_t k, t, n
        cdef double complex entry
        for t in range(self.streams):
            for n in range(self.antennas):
                entry = 0
                for k in range(self.users):
                    entry += self.m[weights, k, t].conjugate() * self.m[ROWS, k, n]
                self.m[out, t, n] = self.m[out, t, n] + scaled(sign, entry)

    cdef void _add_rows(self, Py_ssize_t weights, Py_ssize_t beams) noexcept nogil:
        """``ROW_SLOPES += weights beams``."""
        cdef Py_ssize_t k, t, n
        cdef double complex entry
        for k in range(self.users):
            for n in range(self.antennas):
                entry = self.m[ROW_SLOPES, k, n]
                for t in range(self.streams):
                    entry += self.m[weights, k, t] * self.m[beams, t, n]
                self.m[ROW_SLOPES, k, n] = entry
