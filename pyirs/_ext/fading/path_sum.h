/* The loops over paths. A vector of directions is three rows of x, y and z, `stride` apart. */
#ifndef PYIRS_PATH_SUM_H
#define PYIRS_PATH_SUM_H

#include "fading/trigonometry.h"

/* angle = scale * (direction . offset) */
VECTORIZED void projections(double *angle, const double *direction, ptrdiff_t stride, const double *offset, double scale, ptrdiff_t n) {
    const double x = scale * offset[0], y = scale * offset[1], z = scale * offset[2];
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) angle[i] = x * direction[i] + y * direction[stride + i] + z * direction[2 * stride + i];
}

/* out = receive' gains transmit, for complex 2 x 2 gains and real fields of two components, all rows of n */
VECTORIZED void field_products(void *result, const double *receive, const void *matrices, const double *transmit, ptrdiff_t n) {
    double *out = result;
    const double *g = matrices;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double a = receive[i] * transmit[i], b = receive[i] * transmit[n + i];
        double c = receive[n + i] * transmit[i], d = receive[n + i] * transmit[n + i];
        out[2 * i] = a * g[2 * i] + b * g[2 * (n + i)] + c * g[2 * (2 * n + i)] + d * g[2 * (3 * n + i)];
        out[2 * i + 1] = a * g[2 * i + 1] + b * g[2 * (n + i) + 1] + c * g[2 * (2 * n + i) + 1] + d * g[2 * (3 * n + i) + 1];
    }
}

/* Adds `count` complex rows of n, which lie `step` numbers apart, to rows that lie `stride` bytes apart. */
VECTORIZED void add_rows(char *result, ptrdiff_t stride, const void *rows, ptrdiff_t step, ptrdiff_t count, ptrdiff_t n) {
    for (ptrdiff_t row = 0; row < count; row++) {
        double *out = (double *)(result + row * stride);
        const double *added = (const double *)rows + 2 * row * step;
#pragma omp simd
        for (ptrdiff_t i = 0; i < 2 * n; i++) out[i] += added[i];
    }
}

#endif
