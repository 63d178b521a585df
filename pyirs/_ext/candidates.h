/* The loops that score LANES candidates at a time. */
#ifndef PYIRS_CANDIDATES_H
#define PYIRS_CANDIDATES_H

#include <stddef.h>

#include "dispatch.h"

#define TILE 4 /* candidates whose sums stay in registers together */

/* LANES complex numbers */
typedef struct {
    double real[LANES], imag[LANES];
} Batch;

/* 1 / sqrt(x) to 1e-15, in less time than the CPU's root and division take. Halving and negating the exponent gives a
 * guess y within 3.5%. With e = 1 - x y^2, the answer is y (1 - e)^(-1/2), whose series then refines it twice. */
INLINED double inverse_root(double x) {
    union { double value; unsigned long long bits; } guess = {x};
    guess.bits = 0x5FE6EB50C7B537A9ULL - (guess.bits >> 1);
    double y = guess.value, e = 1 - x * y * y;
    y += y * e * (0.5 + e * (0.375 + e * 0.3125));
    e = 1 - x * y * y;
    return y + y * e * (0.5 + e * 0.375);
}

/* z / |z|, where a tiny offset makes that 1 for 0, as three rows that are `gap` apart:
 * the real parts, the imaginary parts and their sums. */
VECTORIZED void keep_phases(double *out, const double *z, ptrdiff_t gap, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t m = 0; m < n; m++) {
        double real = z[2 * m] + 1e-150, imag = z[2 * m + 1], inverse = inverse_root(real * real + imag * imag);
        out[m] = real * inverse;
        out[gap + m] = imag * inverse;
        out[2 * gap + m] = (real + imag) * inverse;
    }
}

/* channels[j], lane d = the sum over m of phasors[d, m] * gains[m], lane j, for LANES candidates d and entries j.
 * `phasors` is (3, LANES, length), from keep_phases. With its sums, a complex product takes three real ones and not
 * four (Gauss's trick). */
VECTORIZED void mix_paths(Batch *channels, const double *phasors, const Batch *gains, ptrdiff_t length) {
    for (int first = 0; first < LANES; first += TILE, phasors += TILE * length) {
        double sums[TILE][3][LANES], real[TILE][LANES], imag[TILE][LANES];
        UNROLLED for (int d = 0; d < TILE; d++) EACH_LANE LANE(sums[d][0]) = LANE(sums[d][1]) = LANE(sums[d][2]) = 0;
        for (ptrdiff_t m = 0; m < length; m++) {
            UNROLLED for (int d = 0; d < TILE; d++) {
                const double *phasor = phasors + d * length + m;
                const double re = phasor[0], im = phasor[LANES * length], sum = phasor[2 * LANES * length];
                EACH_LANE LANE(sums[d][0]) += re * LANE(gains[m].real);
                EACH_LANE LANE(sums[d][1]) += im * LANE(gains[m].imag);
                EACH_LANE LANE(sums[d][2]) += sum * (LANE(gains[m].real) + LANE(gains[m].imag));
            }
        }
        UNROLLED for (int d = 0; d < TILE; d++) {
            EACH_LANE LANE(real[d]) = LANE(sums[d][0]) - LANE(sums[d][1]);
            EACH_LANE LANE(imag[d]) = LANE(sums[d][2]) - LANE(sums[d][0]) - LANE(sums[d][1]);
        }
        for (int j = 0; j < LANES; j++) {
            for (int d = 0; d < TILE; d++) {
                channels[j].real[first + d] = real[d][j];
                channels[j].imag[first + d] = imag[d][j];
            }
        }
    }
}

/* out[i], lane d = rows[d, i], for `count` rows of n complex numbers that are `step` doubles apart */
VECTORIZED void spread(Batch *out, const double *rows, ptrdiff_t count, ptrdiff_t step, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) {
        UNROLLED for (int d = 0; d < LANES; d++) {
            const double *row = rows + (d < count ? d : 0) * step;
            out[i].real[d] = row[2 * i];
            out[i].imag[d] = row[2 * i + 1];
        }
    }
}

/* For user k: the channel's strength, and `least` lowered to the SINR of each stream that k decodes. NaN stays. */
VECTORIZED void score_user(double *least, double *strength, const Batch *channel, const Batch *beams, ptrdiff_t k,
                           ptrdiff_t users, ptrdiff_t antennas) {
    double later[LANES] = {0}, total[LANES] = {0};
    for (const Batch *h = channel; h < channel + antennas; h++)
        EACH_LANE LANE(total) += LANE(h->real) * LANE(h->real) + LANE(h->imag) * LANE(h->imag);
    EACH_LANE LANE(strength) = LANE(total);
    for (ptrdiff_t stream = users - 1; stream >= 0; stream--) {
        double real[LANES] = {0}, imag[LANES] = {0}, received[LANES];
        for (ptrdiff_t n = 0; n < antennas; n++) {
            const Batch *h = channel + n, *w = beams + n * users + stream;
            EACH_LANE LANE(real) = LANE(real) + LANE(h->real) * LANE(w->real) - LANE(h->imag) * LANE(w->imag);
            EACH_LANE LANE(imag) = LANE(imag) + LANE(h->real) * LANE(w->imag) + LANE(h->imag) * LANE(w->real);
        }
        EACH_LANE LANE(received) = LANE(real) * LANE(real) + LANE(imag) * LANE(imag);
        if (stream <= k) {
#pragma omp simd
            for (int d = 0; d < LANES; d++) {
                double sinr = received[d] / (later[d] + 1);
                least[d] = sinr < least[d] || sinr != sinr ? sinr : least[d];
            }
        }
        EACH_LANE LANE(later) += LANE(received);
    }
}

#endif
