"""What every kind of surface gives the climb."""

from libc.string cimport memset

from pyirs._ext.algebra cimport add_dots, conjugated, multiply, rows, whole
from pyirs._ext.vector cimport abs2, scaled
from pyirs._ext.workspace cimport padded


cdef class SurfaceKernel(Workspace):
    """Turns ``size`` real variables into ``through[k] = reflected[k] Θ_k``, and ``through_gradient`` back into their
    gradient.

    A change of ``through`` changes the objective by ``Re Σ through_gradient · change``.

    ``links`` is ``(reflected, incident, scales)``: (K, M) with (1, M, N), or None with the (K, M, N) cascade. Row k's
    links are multiplied by ``scales[k]``. The K ``users`` are rows: one for each receive antenna and subcarrier. With F
    subcarriers ``incident`` is (F, M, N), one for each ``block`` of adjacent rows. A kind sets these flags:

    - ``amplifies``: it adds noise and has a budget.
    - ``stepped``: it wants the search of discrete.pyx, which tries ``moves`` changes of each element. Element m's
      variables are then ``x[m]``, ``x[m + width]`` and so on.
    - ``dense_hessian``: its Hessian is far from diagonal, and ``align`` does not find the best setting.
    """

    def __cinit__(self, links, *arguments, **options):
        cdef const double complex[:, :] reflected = links[0]
        cdef const double complex[:, :, :] incident = links[1]
        cdef Py_ssize_t users = len(links[2]), elements = incident.shape[1], antennas = incident.shape[2], k, m, n, copy
        self.from_cascade = reflected is None
        cdef Py_ssize_t copies = incident.shape[0]
        if (not (users and elements and antennas and copies) or users % copies or self.from_cascade and copies != users
                or not self.from_cascade and (reflected.shape[0] != users or reflected.shape[1] != elements)):
            raise ValueError(f"shapes disagree, or there are no users, elements or antennas: {users, elements, antennas}")
        self.users, self.antennas, self.elements, self.width = users, antennas, elements, padded(elements)
        self.block = users // copies
        self.incident, self.reflected = self.matrix(copies * antennas, self.width), self.matrix(users, self.width)
        self.through, self.through_gradient = self.matrix(users, self.width + 4), self.matrix(users, self.width + 4)
        self.through.shape[1] = self.through_gradient.shape[1] = self.width  # the rest is room for a product that starts midway
        self.mean_gains = self.reals(users)
        cdef double[::1] lit = self.reals(elements)
        cdef double scale
        for k in range(users):
            scale, copy = links[2][k], k // self.block
            for m in range(elements if k == copy * self.block else 0):
                lit[m] = 0
                for n in range(antennas):
                    self.incident[copy * antennas + n, m] = incident[copy, m, n]
                    lit[m] += abs2(incident[copy, m, n])
            for m in range(elements):
                self.reflected[k, m] = scale if self.from_cascade else scaled(scale, reflected[k, m])
                self.mean_gains[k] += abs2(self.reflected[k, m]) * lit[m]

    @property
    def is_dark(self):
        """Whether it reaches nobody."""
        return not any([self.mean_gains[k] for k in range(self.users)])

    cdef void forward(self, const double* x, double* noise) noexcept nogil:
        """Sets ``through``, and adds to each user's noise."""

    cdef void backward(self, const double* x, const double* by_noise, double* gradient, double* curvature) noexcept nogil:
        """After ``forward`` and ``gather``: the gradient, and a positive estimate of the Hessian's diagonal."""

    cdef void align(self, double* x) noexcept nogil:
        """Sets the variables that make the most of ``through_gradient``."""

    cdef void loosen(self, double* x) noexcept nogil:
        """Makes aligned variables into a start that leaves nobody out."""

    cdef void recentre(self, double* x) noexcept nogil:
        """After ``forward``: gives the same Θ by variables that are better scaled."""

    cdef void round(self, double* x, double* free, double turn, double shake, Py_ssize_t seed) noexcept nogil:
        """Moves each variable by ``turn`` and up to ``shake`` levels, rounds it, and clears ``free`` if it must
        stay."""

    cdef bint move(self, double* x, Py_ssize_t element, Py_ssize_t choice) noexcept nogil:
        """Makes one of the element's ``moves``, or returns False. ``through_gradient`` is that of a recent
        ``backward``."""
        return False

    cdef void refresh(self, const double* x, Py_ssize_t element, double complex[:, ::1] channels) noexcept nogil:
        """Updates ``through`` and the channels after one element has moved, in O(KN)."""

    cdef void add_channels(self, Matrix channels, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """``channels += through incident``, for ``count`` rows."""
        cdef Py_ssize_t copy = first // self.block, stop = first + count
        while first < stop:
            count = min(stop, (copy + 1) * self.block) - first
            add_dots(rows(channels, first, count), rows(whole(self.through), first, count),
                     rows(whole(self.incident), copy * self.antennas, self.antennas))
            first, copy = first + count, copy + 1

    cdef void gather(self, Matrix partials, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """``through_gradient = conj(partials) incidentᵀ`` for ``count`` rows, and 0 for the others."""
        cdef Py_ssize_t k, copy = first // self.block, stop = first + count
        for k in range(self.users):
            if not first <= k < stop:
                memset(&self.through_gradient[k, 0], 0, self.width * sizeof(double complex))
        while first < stop:
            count = min(stop, (copy + 1) * self.block) - first
            multiply(rows(whole(self.through_gradient), first, count), conjugated(rows(partials, first, count)),
                     rows(whole(self.incident), copy * self.antennas, self.antennas))
            first, copy = first + count, copy + 1
