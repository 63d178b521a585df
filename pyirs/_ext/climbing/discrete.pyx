"""A search that moves one element at a time, on any landscape. It serves B-bit surfaces, and surfaces whose
amplitude depends on the phase, where each element has local optima of its own."""

import numpy as np

from libc.math cimport INFINITY, M_PI, floor

from pyirs._ext.climb cimport BEST, FREE, HERE, Climb
from pyirs._ext.vector cimport scatter

cdef enum:
    MAX_SWEEPS = 20
    WIDE_MOVES = 8  # spread round the circle, where amplitudes vary


def search_levels(Climb climb not None, const double[::1] levels not None, Py_ssize_t starts):
    """Improves a finished climb. Element m ends on one of ``levels[m]`` levels, or is continuous where that is 0.

    The first start rounds the climb's phases. The others first turn all phases by part of a level, and shake them
    more and more. From each, single elements are moved and the rest is climbed again until neither helps.
    """
    cdef Py_ssize_t m, start, locked = 0, elements = climb.paths.elements
    if not 0 < levels.shape[0] == elements:
        raise ValueError(f"shapes disagree: expected levels for {elements} elements, and at least one")
    cdef double[::1] found = np.array(climb.rows[BEST])
    cdef double turn, shake, step
    climb.take_memories()
    with nogil:
        for m in range(elements):
            climb.rows[FREE, m] = levels[m] == 0
            locked += levels[m] != 0
        climb.some_locked, climb.first = locked > 0, climb.paths.width if locked == elements else 0
        if locked:
            climb.score, climb.recorded = -INFINITY, 0
        for start in range(starts):
            turn = start * 0.381966 - floor(start * 0.381966 + 0.5)  # the golden angle spreads the turns evenly
            shake = 0.2 * (start // 4)
            for m in range(climb.width):
                climb.rows[HERE, m] = found[m]
            for m in range(elements):
                step = 2 * M_PI / (levels[m] or 4)
                climb.rows[HERE, m] += step * (turn + shake * scatter(start, m))
                if levels[m]:
                    climb.rows[HERE, m] = step * floor(climb.rows[HERE, m] / step + 0.5)
            for _ in range(MAX_SWEEPS):
                climb.restart()
                climb.run(3)
                if not sweep(climb, &levels[0]):
                    break
    climb.return_to_best()
    climb.advance()


cdef int sweep(Climb climb, const double* levels) except -1 nogil:
    """Tries to move each element in turn. Returns whether any moved."""
    cdef Py_ssize_t m, move, wide
    cdef double best, home
    cdef bint moved = False
    climb.visit(HERE)
    climb.landscape.sharpen(0.3)  # softly, since the powers will be balanced again
    best = climb.landscape.evaluate(False)
    for m in range(climb.paths.elements):
        home = climb.rows[HERE, m]
        wide = <Py_ssize_t>min(levels[m] or WIDE_MOVES, <double>WIDE_MOVES) if climb.paths.curve_count else 0
        for move in range(1, wide):
            moved |= try_phase(climb, m, home + move * 2 * M_PI / wide, &best)
        if levels[m] > wide:
            moved |= (try_phase(climb, m, home + 2 * M_PI / levels[m], &best)
                      or levels[m] > 2 and try_phase(climb, m, home - 2 * M_PI / levels[m], &best))
        climb.heed_signals(10.0 * climb.paths.users**2 * climb.paths.antennas)
    return moved


cdef bint try_phase(Climb climb, Py_ssize_t m, double phase, double* best) noexcept nogil:
    """Sets element m to the phase if that beats the best value."""
    cdef double complex change = climb.paths.coefficient(m, phase) - climb.paths.coefficient(m, climb.rows[HERE, m])
    climb.paths.add_element(m, change)
    cdef double value = climb.landscape.evaluate(False)
    if not value > best[0] + 1e-9 * climb.landscape.scale:
        climb.paths.add_element(m, -change)
        return False
    best[0], climb.rows[HERE, m] = value, phase
    return True
