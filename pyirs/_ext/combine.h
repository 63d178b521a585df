/* The combined channel's loops. Arrays are contiguous, and a complex number is two doubles, as in NumPy. */
#ifndef PYIRS_COMBINE_H
#define PYIRS_COMBINE_H

#include <stddef.h>

#include "dispatch.h"

#define TILE 4 /* users whose sums stay in registers together */

/* out[r, m] = rows[r, m] * factors[m] */
VECTORIZED void scale_columns(double *out, const double *rows, const double *factors, ptrdiff_t count, ptrdiff_t n) {
    for (ptrdiff_t r = 0; r < count; r++, out += 2 * n, rows += 2 * n) {
#pragma omp simd
        for (ptrdiff_t m = 0; m < n; m++) {
            out[2 * m] = rows[2 * m] * factors[2 * m] - rows[2 * m + 1] * factors[2 * m + 1];
            out[2 * m + 1] = rows[2 * m] * factors[2 * m + 1] + rows[2 * m + 1] * factors[2 * m];
        }
    }
}

/* add_all for `users` users and LANES / 2 antennas. The sums are kept apart by the weights' real and imaginary
 * parts, so that the loop has no shuffle. */
INLINED void add_tile(double *out, const double *weights, ptrdiff_t weights_step, const double *rows,
                      ptrdiff_t rows_step, const int users, ptrdiff_t elements, ptrdiff_t antennas) {
    double by_real[TILE][LANES], by_imag[TILE][LANES];
    UNROLLED for (int k = 0; k < users; k++) EACH_LANE LANE(by_real[k]) = LANE(by_imag[k]) = 0;
    for (ptrdiff_t m = 0; m < elements; m++) {
        UNROLLED for (int k = 0; k < users; k++) {
            const double *weight = weights + 2 * (k * weights_step + m);
            const double *row = rows + 2 * (k * rows_step + m * antennas), real = weight[0], imag = weight[1];
            EACH_LANE LANE(by_real[k]) += real * LANE(row);
            EACH_LANE LANE(by_imag[k]) += imag * LANE(row);
        }
    }
    UNROLLED for (int k = 0; k < users; k++, out += 2 * antennas) {
        double real[LANES], imag[LANES];
        EACH_LANE LANE(real) = LANE(by_real[k]);
        EACH_LANE LANE(imag) = LANE(by_imag[k]);
        for (int i = 0; i < LANES; i += 2) {
            out[i] += real[i] - imag[i + 1];
            out[i + 1] += real[i + 1] + imag[i];
        }
    }
}

/* add_all for one user and one antenna */
INLINED void add_entry(double *out, const double *weights, const double *column, ptrdiff_t elements,
                       ptrdiff_t antennas) {
    double real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (ptrdiff_t m = 0; m < elements; m++) {
        const double *path = column + 2 * m * antennas;
        real += weights[2 * m] * path[0] - weights[2 * m + 1] * path[1];
        imag += weights[2 * m] * path[1] + weights[2 * m + 1] * path[0];
    }
    out[0] += real;
    out[1] += imag;
}

/* out[k, n] += the sum over m of weights[k, m] * rows[k, m, n]. A step of 0 gives all users the same array. */
INLINED void add_all(double *out, const double *weights, ptrdiff_t weights_step, const double *rows,
                     ptrdiff_t rows_step, ptrdiff_t users, ptrdiff_t elements, ptrdiff_t antennas) {
    for (ptrdiff_t k = 0, count; k < users; k += count) {
        const double *weight = weights + 2 * k * weights_step, *row = rows + 2 * k * rows_step;
        double *channel = out + 2 * k * antennas;
        ptrdiff_t n = 0;
        count = users - k >= TILE ? TILE : 1;
        for (; n + LANES / 2 <= antennas; n += LANES / 2) {
            if (count == TILE)
                add_tile(channel + 2 * n, weight, weights_step, row + 2 * n, rows_step, TILE, elements, antennas);
            else
                add_tile(channel + 2 * n, weight, weights_step, row + 2 * n, rows_step, 1, elements, antennas);
        }
        for (; n < antennas; n++) {
            for (ptrdiff_t i = 0; i < count; i++) {
                const double *its_weights = weight + 2 * i * weights_step, *column = row + 2 * (i * rows_step + n);
                if (antennas == 1) /* a constant, so that the compiler sees a contiguous column */
                    add_entry(channel + 2 * i, its_weights, column, elements, 1);
                else
                    add_entry(channel + 2 * (i * antennas + n), its_weights, column, elements, antennas);
            }
        }
    }
}

/* out[k, n] += the sum over m of weights[k, m] * incident[m, n] */
VECTORIZED void add_reflected(double *out, const double *weights, const double *incident, ptrdiff_t users,
                              ptrdiff_t elements, ptrdiff_t antennas) {
    add_all(out, weights, elements, incident, 0, users, elements, antennas);
}

/* out[k, n] += the sum over m of coefficients[m] * cascade[k, m, n] */
VECTORIZED void add_cascade(double *out, const double *coefficients, const double *cascade, ptrdiff_t users,
                            ptrdiff_t elements, ptrdiff_t antennas) {
    add_all(out, coefficients, 0, cascade, elements * antennas, users, elements, antennas);
}

#endif
