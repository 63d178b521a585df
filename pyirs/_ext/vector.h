/* The loops over M that are not matrix products. Each is plain C that the compiler vectorizes.
 * A complex vector holds each real part beside its imaginary part. */
#ifndef PYIRS_VECTOR_H
#define PYIRS_VECTOR_H

#include <math.h>
#include <stddef.h>

#include "dispatch.h"

#define PYIRS_PI 3.14159265358979323846

VECTORIZED double dot(const double *a, const double *b, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* The sum of a^2 / b */
VECTORIZED double weighted_square(const double *a, const double *b, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += a[i] * (a[i] / b[i]);
    return sum;
}

/* out = a + factor * b */
VECTORIZED void add_scaled(double *out, const double *a, double factor, const double *b, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) out[i] = a[i] + factor * b[i];
}

/* out = a * b, all complex */
VECTORIZED void complex_product(void *result, const void *left, const void *right, ptrdiff_t n) {
    double *out = result;
    const double *a = left, *b = right;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double re = a[2 * i] * b[2 * i] - a[2 * i + 1] * b[2 * i + 1], im = a[2 * i] * b[2 * i + 1] + a[2 * i + 1] * b[2 * i];
        out[2 * i] = re;
        out[2 * i + 1] = im;
    }
}

/* out += a * b, all complex */
VECTORIZED void complex_add_product(void *result, const void *left, const void *right, ptrdiff_t n) {
    double *out = result;
    const double *a = left, *b = right;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double re = a[2 * i] * b[2 * i] - a[2 * i + 1] * b[2 * i + 1], im = a[2 * i] * b[2 * i + 1] + a[2 * i + 1] * b[2 * i];
        out[2 * i] += re;
        out[2 * i + 1] += im;
    }
}

/* For f = Re(partial * c) and a c that turns: slope = df / d angle, and size = |partial * c| */
VECTORIZED void turning_gradient(double *slope, double *size, const void *partials, const void *coefficients, ptrdiff_t n) {
    const double *partial = partials, *c = coefficients;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double re = partial[2 * i] * c[2 * i] - partial[2 * i + 1] * c[2 * i + 1];
        double im = partial[2 * i] * c[2 * i + 1] + partial[2 * i + 1] * c[2 * i];
        slope[i] = -im;
        size[i] = sqrt(re * re + im * im);
    }
}

/* Adds a share of the mean to each curvature, which keeps the steps of faint elements short. */
VECTORIZED void raise_floor(double *curvature, double share, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += curvature[i];
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) curvature[i] += share * sum / n + 1e-250;
}

/* Adding and taking away 1.5 * 2^52 rounds to a whole number, with no library call. */
INLINED double nearest_whole(double x) { return (x + 6755399441055744.0) - 6755399441055744.0; }

/* phasor = exp(j angle) to 1e-15: Taylor series within ±π/2 of a multiple of π */
VECTORIZED void unit_phasors(void *phasors, const double *angle, ptrdiff_t n) {
    double *phasor = phasors;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double turns = nearest_whole(angle[i] * (1 / PYIRS_PI)), x = angle[i] - turns * PYIRS_PI, square = x * x;
        double sign = 1 - 2 * fabs(turns - 2 * nearest_whole(turns / 2)), cosine = 1, sine = 1;
#pragma GCC unroll 10
        for (int power = 20; power > 0; power -= 2) {
            cosine = 1 - square * (1.0 / (power * (power - 1))) * cosine;
            sine = 1 - square * (1.0 / (power * (power + 1))) * sine;
        }
        phasor[2 * i] = sign * cosine;
        phasor[2 * i + 1] = sign * x * sine;
    }
}

/* The angles that turn each partial onto the real axis, to 1e-3 rad */
VECTORIZED void aligning_angles(double *angle, const void *partials, ptrdiff_t n) {
    const double *partial = partials;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double re = partial[2 * i], im = partial[2 * i + 1];
        double half = -im / (sqrt(re * re + im * im) + fabs(re) + 1e-300), square = half * half; /* tan of half the angle */
        double acute = 2 * half * (0.99921 + square * (-0.32117 + square * (0.14626 - square * 0.03899)));
        angle[i] = PYIRS_PI / 2 + copysign(1, re) * (acute - PYIRS_PI / 2);
    }
}

#endif
