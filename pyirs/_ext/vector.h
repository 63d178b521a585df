/* The loops over M that the climb spends its time in. Each is plain C that the compiler vectorizes.
 *
 * A complex vector is "split": its real parts, then, `gap` doubles later, its imaginary parts.
 * Lengths are multiples of 8 and rows start on 64-byte boundaries (see workspace.pyx), so sums are always
 * taken in the same order and results repeat bit for bit. */
#ifndef PYIRS_VECTOR_H
#define PYIRS_VECTOR_H

#include <math.h>
#include <stddef.h>

/* Where the toolchain allows, each function is built three times and the loader picks one for the CPU. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORIZED __attribute__((target_clones("avx512f", "fma", "default"), unused)) static
#else
#define VECTORIZED static inline
#endif

#define PYIRS_PI 3.14159265358979323846

VECTORIZED double dot(const double *a, const double *b, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* out = a + factor * b */
VECTORIZED void add_scaled(double *out, const double *a, double factor, const double *b, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) out[i] = a[i] + factor * b[i];
}

/* out = factor * a / b */
VECTORIZED void divide(double *out, double factor, const double *a, const double *b, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) out[i] = factor * a[i] / b[i];
}

/* out = a * b, all split */
VECTORIZED void complex_product(double *out, const double *a, const double *b, ptrdiff_t gap, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double re = a[i] * b[i] - a[gap + i] * b[gap + i], im = a[i] * b[gap + i] + a[gap + i] * b[i];
        out[i] = re;
        out[gap + i] = im;
    }
}

/* out += a * b, all split */
VECTORIZED void complex_add_product(double *out, const double *a, const double *b, ptrdiff_t gap, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double re = a[i] * b[i] - a[gap + i] * b[gap + i], im = a[i] * b[gap + i] + a[gap + i] * b[i];
        out[i] += re;
        out[gap + i] += im;
    }
}

/* sums[r] += the sum of a * rows[r], for `count` split rows. `sums` holds ordinary complex numbers. */
VECTORIZED void complex_dots(double *sums, const double *a, const double *rows, ptrdiff_t count, ptrdiff_t gap,
                             ptrdiff_t n) {
    for (ptrdiff_t r = 0; r < count; r++) {
        const double *b = rows + 2 * gap * r;
        double re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
        for (ptrdiff_t i = 0; i < n; i++) {
            re += a[i] * b[i] - a[gap + i] * b[gap + i];
            im += a[i] * b[gap + i] + a[gap + i] * b[i];
        }
        sums[2 * r] += re;
        sums[2 * r + 1] += im;
    }
}

/* out = the sum of conj(weights[r]) * rows[r], for `count` split rows. `weights` holds ordinary complex numbers. */
VECTORIZED void complex_mix(double *out, const double *weights, const double *rows, ptrdiff_t count, ptrdiff_t gap,
                            ptrdiff_t n) {
    for (ptrdiff_t r = 0; r < count; r++) {
        const double *b = rows + 2 * gap * r, re = weights[2 * r], im = weights[2 * r + 1];
#pragma omp simd
        for (ptrdiff_t i = 0; i < n; i++) {
            double old_re = r ? out[i] : 0, old_im = r ? out[gap + i] : 0;
            out[i] = old_re + re * b[i] + im * b[gap + i];
            out[gap + i] = old_im + re * b[gap + i] - im * b[i];
        }
    }
}

/* slope = Re(pull * tangent) and size = |pull|, for split pull and tangent. Returns the sum of the sizes. */
VECTORIZED double slopes_and_sizes(double *slope, double *size, const double *pull, const double *tangent,
                                   ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) {
        slope[i] = pull[i] * tangent[i] - pull[n + i] * tangent[n + i];
        size[i] = sqrt(pull[i] * pull[i] + pull[n + i] * pull[n + i]);
        sum += size[i];
    }
    return sum;
}

/* out = conj(a) / |a|, both split; 0 where a is 0 */
VECTORIZED void unit_conjugates(double *out, const double *a, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double inverse = 1 / sqrt(a[i] * a[i] + a[n + i] * a[n + i] + 1e-300);
        out[i] = a[i] * inverse;
        out[n + i] = -a[n + i] * inverse;
    }
}

/* Adding and taking away 1.5 * 2^52 rounds to a whole number, with no library call. */
static inline double nearest_whole(double x) { return (x + 6755399441055744.0) - 6755399441055744.0; }

/* phasor = exp(j angle) and tangent = j phasor, both split, to 1e-15: Taylor series within ±π/2 of a multiple of π */
VECTORIZED void unit_phasors(double *phasor, double *tangent, const double *angle, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double turns = nearest_whole(angle[i] * (1 / PYIRS_PI)), x = angle[i] - turns * PYIRS_PI, square = x * x;
        double sign = 1 - 2 * fabs(turns - 2 * nearest_whole(turns / 2)), cosine = 1, sine = 1;
#pragma GCC unroll 10
        for (int power = 20; power > 0; power -= 2) {
            cosine = 1 - square * (1.0 / (power * (power - 1))) * cosine;
            sine = 1 - square * (1.0 / (power * (power + 1))) * sine;
        }
        phasor[i] = tangent[n + i] = sign * cosine;
        phasor[n + i] = sign * x * sine;
        tangent[i] = -phasor[n + i];
    }
}

/* The angles of split unit phasors, to 0.02 rad: enough for the start of a climb */
VECTORIZED void rough_angles(double *angle, const double *phasor, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double half = phasor[n + i] / (1 + fabs(phasor[i])); /* tan of half the angle to the real axis */
        double acute = 2 * half / (1 + 0.2732 * half * half);
        angle[i] = PYIRS_PI / 2 + copysign(1, phasor[i]) * (acute - PYIRS_PI / 2);
    }
}

#endif
