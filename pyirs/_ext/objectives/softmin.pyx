"""A minimum, smoothed by the method of multipliers."""

from libc.math cimport INFINITY


cdef double soft_min(const double* values, const double* widths, const double* centre, double smoothing,
                     Py_ssize_t count, double* weights) noexcept nogil:
    """The least ``Σ widths (weights values + smoothing (weights − centre)² / 2)`` for weights ≥ 0, ``Σ widths weights =
    1``.

    It is at least the minimum of the values, and equal to it once ``centre`` holds the Lagrange multipliers.
    """
    cdef Py_ssize_t i
    cdef double least = INFINITY, total = 0
    for i in range(count):
        least = min(least, values[i])
    for i in range(count):
        weights[i] = (values[i] - least) / smoothing - centre[i]
    cdef double level = water_level(weights, widths, 1, count)
    for i in range(count):
        weights[i] = max(0.0, level - weights[i])
        total += widths[i] * (weights[i] * (values[i] - least) + smoothing / 2 * (weights[i] - centre[i]) ** 2)
    return least + total


cdef double water_level(const double* floors, const double* widths, double volume, Py_ssize_t count) noexcept nogil:
    """The level L with ``Σ widths max(0, L − floors) = volume``, by Newton's method from above."""
    cdef Py_ssize_t i, lowest = 0
    cdef double width, filled, level
    for i in range(count):
        if floors[i] < floors[lowest]:
            lowest = i
    level = floors[lowest] + volume / widths[lowest]
    for _ in range(count):
        width, filled = 0, volume
        for i in range(count):
            if floors[i] <= level:
                width += widths[i]
                filled += widths[i] * floors[i]
        if not (width > 0 and filled / width < level):
            break
        level = filled / width
    return level
