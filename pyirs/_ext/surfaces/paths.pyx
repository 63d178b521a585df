"""The map from phases to channels, and its gradient. Both cost O(KMN)."""

import numpy as np

cimport cython
from libc.math cimport M_PI, cos, floor, isfinite, sin, sqrt
from libc.string cimport memset

from pyirs._ext.vector cimport (
    abs2, complex_add_product, complex_dots, complex_mix, complex_product, rough_angles, scaled, scatter,
    slopes_and_sizes, unit_conjugates, unit_phasors,
)
from pyirs._ext.workspace cimport complex_blocks, padded, real_rows

cdef enum:
    # The split complex vectors in Paths.rows, two rows each. K left factors follow them, then the right factors.
    COEFFICIENT = 0
    TANGENT = 2  # d coefficient / d phase
    PULL = 4  # a change dc of a coefficient changes the objective by Re(pull dc)
    SCRATCH = 6
    LEFT = 8
    BLOCK = 256  # elements taken at a time, so that all users find the right factors in the cache


@cython.final
cdef class Paths:
    """``h[k, n] = direct[k, n] + Σ_m left[k, m] c_m right[k, m, n]``, times ``scale``.

    Give either the two links (``left`` is reflected; ``right`` is incident, shape (1, M, N)) or the cascade
    (``left`` is None; ``right`` has shape (K, M, N)).

    ``h[CHANNELS]`` holds the result. A landscape writes ``df/dRe h + j df/dIm h`` to ``h[SLOPES]``.
    ``mean_gains`` lists each user's ``‖h_k‖²`` under random phases, and ``dark_elements`` those that reach nobody.
    """

    def __cinit__(self, const double complex[:, :] direct not None, const double complex[:, :] left,
                  const double complex[:, :, :] right not None, double scale):
        cdef Py_ssize_t users = direct.shape[0], antennas = direct.shape[1], elements = right.shape[1], k, m, n, row
        cdef Py_ssize_t copies = users if left is None else 1
        if (users == 0 or antennas == 0 or right.shape[0] != copies or right.shape[2] != antennas
                or left is not None and (left.shape[0] != users or left.shape[1] != elements)):
            raise ValueError(f"shapes disagree, or there are no users or antennas: direct has shape {users, antennas}")
        self.users, self.antennas, self.elements = users, antennas, elements
        self.width, self.user_stride = padded(max(elements, 1)), antennas if left is None else 0
        self.h = complex_blocks(3, users, antennas)
        self.rows = real_rows(LEFT + 2 * (users + copies * antennas), self.width)
        self.mean_gains = []
        cdef double gain, strength
        for k in range(users):
            gain = 0
            for n in range(antennas):
                self.h[DIRECT, k, n] = scaled(scale, direct[k, n])
                gain += abs2(self.h[DIRECT, k, n])
            for m in range(elements):
                if k < copies:
                    row, strength = self._right(k), 0
                    for n in range(antennas):
                        self.rows[row + 2 * n, m] = right[k, m, n].real
                        self.rows[row + 2 * n + 1, m] = right[k, m, n].imag
                        strength += abs2(right[k, m, n])
                    self.rows[SCRATCH, m] = strength
                row = LEFT + 2 * k
                self.rows[row, m] = scale if left is None else scale * left[k, m].real
                self.rows[row + 1, m] = 0 if left is None else scale * left[k, m].imag
                strength = (self.rows[row, m] ** 2 + self.rows[row + 1, m] ** 2) * self.rows[SCRATCH, m]
                gain += strength
                self.rows[SCRATCH + 1, m] += strength
            self.mean_gains.append(gain)
        self.dark_elements = [m for m in range(elements) if self.rows[SCRATCH + 1, m] == 0]

    def set_amplitudes(self, const double[:, ::1] curves not None, const Py_ssize_t[::1] ends not None):
        """Surface s, which ends before element ``ends[s]``, has the amplitudes ``curves[s]`` at evenly spaced phases."""
        if ends.shape[0] != curves.shape[0] or curves.shape[0] == 0 or curves.shape[1] == 0:
            raise ValueError("shapes disagree: give one curve and one end per surface")
        self.curves, self.curve_ends, self.curve_count = curves, ends, curves.shape[0]

    def aligned(self, Py_ssize_t user):
        """Phases that make one user's channel strong, and about the most ``‖h‖²`` that any phases give it.

        Aligns the elements to a beam and the beam to the channel in turn. One round is exact for N = 1.
        """
        if not 0 <= user < self.users:
            raise ValueError(f"user={user} is not one of the {self.users} users")
        cdef Py_ssize_t n
        cdef double nudge = 1e-3 * sqrt(<double>self.mean_gains[user])  # for a user with no direct link
        with nogil:
            for n in range(self.antennas):
                self.h[CHANNELS, user, n] = self.h[DIRECT, user, n] + nudge * (scatter(1, n) + 1j * scatter(2, n))
            for _ in range(1 if self.antennas == 1 else 6):
                for n in range(self.antennas):
                    self.h[SLOPES, user, n] = self.h[CHANNELS, user, n]
                self._gather(user, user + 1)
                unit_conjugates(&self.rows[COEFFICIENT, 0], &self.rows[PULL, 0], self.width)
                self._combine(user, user + 1)
        return _start_from(self), self.gain(user)

    def blended(self, Py_ssize_t seed):
        """Phases aligned to a mix of all users' channels. Each seed gives another mix."""
        cdef Py_ssize_t k, n, index
        cdef double weight
        for k in range(self.users):
            weight = 1 / sqrt(<double>self.mean_gains[k] + 1e-200)
            for n in range(self.antennas):
                index = 2 * (k * self.antennas + n)
                self.h[SLOPES, k, n] = weight * (scatter(seed, index) + 1j * scatter(seed, index + 1))
        with nogil:
            self._gather(0, self.users)
            unit_conjugates(&self.rows[COEFFICIENT, 0], &self.rows[PULL, 0], self.width)
        return _start_from(self)

    def gains(self, const double[::1] phases not None):
        """Each user's ``‖h_k‖²`` at these phases."""
        cdef Py_ssize_t m, k
        if phases.shape[0] != self.elements:
            raise ValueError(f"shapes disagree: expected {self.elements} phases")
        for m in range(self.width):
            self.rows[PULL, m] = phases[m] if m < self.elements else 0
        self.forward(&self.rows[PULL, 0])
        return [self.gain(k) for k in range(self.users)]

    cdef void forward(self, const double* phases) noexcept nogil:
        """Sets ``h[CHANNELS]``."""
        cdef Py_ssize_t m, part
        cdef double amplitude, slope = 0
        unit_phasors(&self.rows[COEFFICIENT, 0], &self.rows[TANGENT, 0], phases, self.width)
        for m in range(self.elements if self.curve_count else 0):
            amplitude = self._amplitude(m, phases[m], &slope)
            for part in range(2):
                self.rows[TANGENT + part, m] = (amplitude * self.rows[TANGENT + part, m]
                                                + slope * self.rows[COEFFICIENT + part, m])
                self.rows[COEFFICIENT + part, m] *= amplitude
        self._combine(0, self.users)

    cdef void pull_back(self, double* gradient, double* curvature) noexcept nogil:
        """Turns ``h[SLOPES]`` into the gradient by phase, and an estimate of the Hessian's diagonal.

        To first order an element adds ``|pull| cos(phase - best)`` to the objective, so the estimate is ``|pull|``.
        """
        cdef Py_ssize_t m
        self._gather(0, self.users)
        cdef double total = slopes_and_sizes(gradient, curvature, &self.rows[PULL, 0], &self.rows[TANGENT, 0], self.width)
        cdef double least = 0.2 * total / self.width + 1e-250  # keeps the steps of faint elements short
        for m in range(self.width):
            curvature[m] += least

    cdef double complex coefficient(self, Py_ssize_t m, double phase) noexcept nogil:
        cdef double slope
        return (self._amplitude(m, phase, &slope) if self.curve_count else 1) * (cos(phase) + 1j * sin(phase))

    cdef void add_element(self, Py_ssize_t m, double complex change) noexcept nogil:
        """Updates ``h[CHANNELS]`` for a change in one coefficient, in O(KN)."""
        cdef Py_ssize_t k, n, row
        cdef double complex weight, right
        for k in range(self.users):
            weight.real, weight.imag = self.rows[LEFT + 2 * k, m], self.rows[LEFT + 2 * k + 1, m]
            weight, row = weight * change, self._right(k)
            for n in range(self.antennas):
                right.real, right.imag = self.rows[row + 2 * n, m], self.rows[row + 2 * n + 1, m]
                self.h[CHANNELS, k, n] = self.h[CHANNELS, k, n] + weight * right

    cdef double gain(self, Py_ssize_t k) noexcept nogil:
        """``‖h_k‖²``, kept above zero so that it can divide."""
        cdef Py_ssize_t n
        cdef double total = 1e-130
        for n in range(self.antennas):
            total += abs2(self.h[CHANNELS, k, n])
        return total

    cdef double _amplitude(self, Py_ssize_t m, double phase, double* slope) noexcept nogil:
        """The Catmull-Rom spline through the element's curve, which has a continuous slope."""
        cdef Py_ssize_t surface = 0, knots = self.curves.shape[1]
        while surface + 1 < self.curve_count and m >= self.curve_ends[surface]:
            surface += 1
        cdef double turns = phase / (2 * M_PI) if isfinite(phase) else 0
        cdef double position = (turns - floor(turns)) * knots
        cdef Py_ssize_t knot = <Py_ssize_t>position
        cdef double t = position - knot
        cdef double before = self.curves[surface, (knot + knots - 1) % knots], here = self.curves[surface, knot % knots]
        cdef double after = self.curves[surface, (knot + 1) % knots], beyond = self.curves[surface, (knot + 2) % knots]
        cdef double linear = (after - before) / 2, cubic = (beyond - before) / 2 + 1.5 * (here - after)
        cdef double square = after - here - linear - cubic
        slope[0] = (linear + t * (2 * square + 3 * t * cubic)) * knots / (2 * M_PI)
        return here + t * (linear + t * (square + t * cubic))

    cdef void _combine(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t k, n, block, start, length
        for k in range(first, last):
            for n in range(self.antennas):
                self.h[CHANNELS, k, n] = self.h[DIRECT, k, n]
        for block in range((self.width + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            length = min(<Py_ssize_t>BLOCK, self.width - start)
            for k in range(first, last):
                complex_product(&self.rows[SCRATCH, start], &self.rows[LEFT + 2 * k, start],
                                &self.rows[COEFFICIENT, start], self.width, length)
                complex_dots(<double*>&self.h[CHANNELS, k, 0], &self.rows[SCRATCH, start],
                             &self.rows[self._right(k), start], self.antennas, self.width, length)

    cdef void _gather(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """``pull[m] = Σ_k Σ_n conj(h[SLOPES, k, n]) left[k, m] right[k, m, n]``."""
        cdef Py_ssize_t k, block, start, length
        memset(&self.rows[PULL, 0], 0, 2 * self.width * sizeof(double))
        for block in range((self.width + BLOCK - 1) // BLOCK):
            start = block * BLOCK
            length = min(<Py_ssize_t>BLOCK, self.width - start)
            for k in range(first, last):
                complex_mix(&self.rows[SCRATCH, start], <double*>&self.h[SLOPES, k, 0],
                            &self.rows[self._right(k), start], self.antennas, self.width, length)
                complex_add_product(&self.rows[PULL, start], &self.rows[LEFT + 2 * k, start],
                                    &self.rows[SCRATCH, start], self.width, length)

    cdef Py_ssize_t _right(self, Py_ssize_t k) noexcept nogil:
        return LEFT + 2 * (self.users + k * self.user_stride)


cdef object _start_from(Paths paths):
    """The coefficients' angles, shaken a little: on real-valued channels the aligned phases can be a saddle point."""
    cdef Py_ssize_t m
    result = np.empty(paths.elements)
    cdef double[::1] phases = result
    rough_angles(&paths.rows[SCRATCH, 0], &paths.rows[COEFFICIENT, 0], paths.width)
    for m in range(paths.elements):
        phases[m] = paths.rows[SCRATCH, m] + 0.1 * scatter(0, m)
    return result
