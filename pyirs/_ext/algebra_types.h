/* What the routines of algebra.h take. */
#ifndef PYIRS_ALGEBRA_TYPES_H
#define PYIRS_ALGEBRA_TYPES_H

#include <stddef.h>

/* Entry (r, c) starts at data[r * row_step + c * column_step]. A matrix that is written to, or that stands on the right
 * of a product, has adjacent columns, and its rows are padded to whole blocks of 8 doubles. */
typedef struct {
    double *data;
    ptrdiff_t rows, columns, row_step, column_step;
    double imaginary_sign; /* -1 for the conjugate */
} Matrix;

/* The remembered steps of L-BFGS, the gradient's changes along them, and 1 / (step . change). */
typedef struct {
    const double *steps, *changes, *inverse_products;
    ptrdiff_t row_step, slots, count, newest;
} Memories;

typedef struct {
    /* out = keep * out + sign * a b, with keep 0 or 1 */
    void (*multiply)(const Matrix *out, int keep, double sign, const Matrix *a, const Matrix *b);
    /* out = keep * out + a b^T. Here a has adjacent, padded columns too, and b may be conjugated. */
    void (*dots)(const Matrix *out, int keep, const Matrix *a, const Matrix *b);
    /* x = L^-1 x, or L^-H x, for a lower triangle L whose real diagonal is stored inverted */
    void (*solve)(const Matrix *x, const Matrix *factor, int adjoint);
    /* out = a b, all real */
    void (*multiply_real)(const Matrix *out, const Matrix *a, const Matrix *b);
    /* The two-loop recursion on `direction`, whose first guess of the inverse Hessian is scale / curvature. */
    void (*two_loops)(double *direction, const Memories *memories, double scale, const double *curvature, ptrdiff_t n);
} Routines;

#define MAX_MEMORIES 64

#endif
