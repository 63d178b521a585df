"""The search over the phase levels of B-bit surfaces, on any landscape."""

import numpy as np

from libc.math cimport INFINITY, M_PI, floor

from pyirs._ext.climb cimport BEST, FREE, HERE, Climb
from pyirs._ext.vector cimport scatter

cdef enum:
    MAX_SWEEPS = 20


def search_levels(Climb climb not None, const double[::1] levels not None, Py_ssize_t starts):
    """Moves a finished climb onto the levels: element m has ``levels[m]`` of them, or is continuous where that is 0.

    The first start rounds the climb's phases. The others turn all phases by part of a level, and shake them more
    and more, before rounding. From each, single elements are moved and the rest is climbed again until neither helps.
    """
    cdef Py_ssize_t m, start, elements = climb.paths.elements
    if levels.shape[0] != elements:
        raise ValueError(f"shapes disagree: expected levels for {elements} elements")
    cdef double[::1] continuous = np.array(climb.rows[BEST])
    cdef double turn, shake
    cdef bint all_locked = True
    with nogil:
        for m in range(elements):
            climb.rows[FREE, m] = not levels[m]
            all_locked = all_locked and levels[m] != 0
        climb.some_locked, climb.first = True, climb.paths.width if all_locked else 0
        climb.score, climb.recorded = -INFINITY, 0
        for start in range(starts):
            turn = start * 0.381966 - floor(start * 0.381966 + 0.5)  # the golden angle spreads the turns evenly
            shake = 0.2 * (start // 4)
            for m in range(climb.width):
                climb.rows[HERE, m] = continuous[m]
                if m < elements and levels[m]:
                    climb.rows[HERE, m] = 2 * M_PI / levels[m] * floor(
                        continuous[m] * levels[m] / (2 * M_PI) + turn + shake * scatter(start, m) + 0.5
                    )
            for _ in range(MAX_SWEEPS):
                climb.restart()
                climb.run(3)
                if not sweep(climb, &levels[0]):
                    break
        climb.copy(HERE, BEST)
        climb.restart()
    climb.advance()


cdef int sweep(Climb climb, const double* levels) except -1 nogil:
    """Tries each element at its neighbouring levels. Returns whether any moved."""
    cdef Py_ssize_t m, side
    cdef double value, best, phase, home
    cdef double complex present, tried
    cdef bint moved = False
    climb.visit(HERE)
    climb.landscape.sharpen(0.3)  # softly, since the powers will be balanced again
    best = climb.landscape.evaluate(False)
    for m in range(climb.paths.elements):
        if not levels[m]:
            continue
        home = climb.rows[HERE, m]
        present = climb.paths.coefficient(m, home)
        for side in range(1 if levels[m] == 2 else 2):
            phase = home + (1 - 2 * side) * 2 * M_PI / levels[m]
            tried = climb.paths.coefficient(m, phase)
            climb.paths.add_element(m, tried - present)
            value = climb.landscape.evaluate(False)
            if value > best + 1e-9 * climb.landscape.scale:
                best, climb.rows[HERE, m], moved = value, phase, True
                break
            climb.paths.add_element(m, present - tried)
        climb.heed_signals(10.0 * climb.paths.users**2 * climb.paths.antennas)
    return moved
