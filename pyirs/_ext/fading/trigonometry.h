/* Trigonometry for many rays at once. NumPy calls the C library for each number, except with AVX-512. */
#ifndef PYIRS_TRIGONOMETRY_H
#define PYIRS_TRIGONOMETRY_H

#include "vector.h"

/* exp(j angle) to 2e-15. From the sine of half the angle off a multiple of π, whose series is short. */
INLINED void phasor(double angle, double *re, double *im) {
    double turns = nearest_whole(angle * (1 / PYIRS_PI)), x = (angle - turns * PYIRS_PI) / 2, y = x * x;
    double sign = 1 - 2 * fabs(turns - 2 * nearest_whole(turns / 2));
    double sine = x * (1 + y * (-1 / 6. + y * (1 / 120. + y * (-1 / 5040. + y * (1 / 362880. + y * (-1 / 39916800.
                  + y * (1 / 6227020800. + y * (-1 / 1307674368000.))))))));
    *re = sign * (1 - 2 * sine * sine);
    *im = sign * 2 * sine * sqrt(1 - sine * sine);
}

VECTORIZED void plain_phasors(void *result, const double *angle, ptrdiff_t n) {
    double *out = result;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) phasor(angle[i], out + 2 * i, out + 2 * i + 1);
}

VECTORIZED void scaled_phasors(void *result, const double *angle, const double *amplitude, ptrdiff_t n) {
    double *out = result;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double re, im;
        phasor(angle[i], &re, &im);
        out[2 * i] = amplitude[i] * re;
        out[2 * i + 1] = amplitude[i] * im;
    }
}

/* atan2(y, x) to 2e-15, for a vector no longer than about 1: a series for an eighth of the acute angle */
VECTORIZED void arctangents(double *angle, const double *y, const double *x, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double run = fabs(x[i]) + 1e-150, rise = fabs(y[i]), series = 0;
        UNROLLED for (int halving = 0; halving < 3; halving++) run += sqrt(run * run + rise * rise);
        double tangent = rise / run, square = tangent * tangent;
        UNROLLED for (int power = 21; power > 0; power -= 2) series = 1.0 / power - square * series;
        angle[i] = copysign(PYIRS_PI / 2 + copysign(1, x[i]) * (8 * tangent * series - PYIRS_PI / 2), y[i]);
    }
}

#endif
