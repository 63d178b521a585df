"""A low-rank climb on the semidefinite relaxation of the phases, which proposes a dual point."""

import numpy as np

from libc.math cimport sqrt

cdef enum:
    RANK = 4  # known to the compiler, so that the loops over it become vector instructions

cdef double TINY = 1e-100

FACTOR_RANK = RANK


def relax(const double complex[:, :] links not None, const double complex[:, :] start not None,
          const double[:] start_prices not None, const double[:] costs, int iterations):
    """Returns ``(multipliers, heard, prices)`` after repeating, from ``heard = start``::

        pull = conj(links) @ (prices[:, None] * heard)
        multipliers = the norm of each row of pull
        heard = links.T @ (pull / multipliers[:, None])
        prices = sqrt(prices * costs) / (the squared norm of each row of heard), scaled to a largest entry of 1

    The shapes are links (L, C), start (C, FACTOR_RANK), prices and costs (C,), and multipliers (L,).
    Where ``costs`` is None the prices stay as they are.
    """
    cdef Py_ssize_t rows = links.shape[0], columns = links.shape[1], m, c, j
    cdef bint balance = costs is not None
    if (start.shape[0] != columns or start.shape[1] != RANK or start_prices.shape[0] != columns
            or (balance and costs.shape[0] != columns)):
        raise ValueError(f"shapes disagree: expected start {columns, RANK}, and prices and costs {(columns,)}")
    results = np.zeros(rows), np.array(start, order="C"), np.array(start_prices)
    cdef double[::1] multipliers = results[0], prices = results[2]
    cdef double complex[:, ::1] heard = results[1]
    # Row c holds the real and imaginary parts of prices[c] * heard[c], then those of the next heard[c].
    cdef double[:, ::1] work = np.empty((columns, 4 * RANK))
    cdef double[RANK] real, imag
    cdef double* row
    cdef double a, b, energy, scale, largest
    with nogil:
        for _ in range(iterations):
            for c in range(columns):
                for j in range(RANK):
                    work[c, j], work[c, RANK + j] = prices[c] * heard[c, j].real, prices[c] * heard[c, j].imag
                    work[c, 2 * RANK + j] = work[c, 3 * RANK + j] = 0

            for m in range(rows):
                for j in range(RANK):
                    real[j] = imag[j] = 0
                for c in range(columns):
                    a, b, row = links[m, c].real, links[m, c].imag, &work[c, 0]
                    for j in range(RANK):
                        real[j] += a * row[j] + b * row[RANK + j]
                        imag[j] += a * row[RANK + j] - b * row[j]
                energy = 0
                for j in range(RANK):
                    energy += real[j] * real[j] + imag[j] * imag[j]
                multipliers[m] = sqrt(energy)
                scale = 1 / (multipliers[m] + TINY)
                for c in range(columns):
                    a, b, row = links[m, c].real * scale, links[m, c].imag * scale, &work[c, 2 * RANK]
                    for j in range(RANK):
                        row[j] += a * real[j] - b * imag[j]
                        row[RANK + j] += a * imag[j] + b * real[j]

            largest = TINY
            for c in range(columns):
                energy = TINY
                for j in range(RANK):
                    a, b = work[c, 2 * RANK + j], work[c, 3 * RANK + j]
                    heard[c, j].real, heard[c, j].imag = a, b
                    energy += a * a + b * b
                if balance:
                    prices[c] = sqrt(prices[c] * costs[c]) / energy
                    largest = max(largest, prices[c])
            if balance:
                for c in range(columns):
                    prices[c] /= largest
    return results
