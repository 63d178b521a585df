/* The routines of algebra_types.h in plain C, for compilers that have no vector types. */

#define ENTRY(matrix, r, c) ((matrix)->data + (r) * (matrix)->row_step + (c) * (matrix)->column_step)

static void add_product(double *sum, double sign, const double *a, double a_sign, const double *b, double b_sign) {
    sum[0] += sign * (a[0] * b[0] - a_sign * b_sign * a[1] * b[1]);
    sum[1] += sign * (b_sign * a[0] * b[1] + a_sign * a[1] * b[0]);
}

static void multiply_loops(const Matrix *out, int keep, double sign, const Matrix *a, const Matrix *b) {
    for (ptrdiff_t r = 0; r < a->rows; r++) {
        if (!keep) memset(ENTRY(out, r, 0), 0, 2 * b->columns * sizeof(double));
        for (ptrdiff_t i = 0; i < a->columns; i++)
            for (ptrdiff_t c = 0; c < b->columns; c++)
                add_product(ENTRY(out, r, c), sign, ENTRY(a, r, i), a->imaginary_sign, ENTRY(b, i, c), b->imaginary_sign);
    }
}

static void dots_loops(const Matrix *out, int keep, const Matrix *a, const Matrix *b) {
    Matrix turned = {b->data, b->columns, b->rows, b->column_step, b->row_step, b->imaginary_sign};
    multiply_loops(out, keep, 1, a, &turned);
}

static void solve_loops(const Matrix *x, const Matrix *factor, int adjoint) {
    for (ptrdiff_t done = 0; done < factor->rows; done++) {
        const ptrdiff_t row = adjoint ? factor->rows - 1 - done : done, first = adjoint ? row + 1 : 0;
        for (ptrdiff_t c = 0; c < x->columns; c++) {
            double *entry = ENTRY(x, row, c);
            for (ptrdiff_t i = first; i < first + done; i++)
                add_product(entry, -1, adjoint ? ENTRY(factor, i, row) : ENTRY(factor, row, i), adjoint ? -1 : 1,
                            ENTRY(x, i, c), 1);
            entry[0] *= *ENTRY(factor, row, row), entry[1] *= *ENTRY(factor, row, row);
        }
    }
}

static void multiply_real_loops(const Matrix *out, const Matrix *a, const Matrix *b) {
    for (ptrdiff_t r = 0; r < a->rows; r++) {
        memset(ENTRY(out, r, 0), 0, b->columns * sizeof(double));
        for (ptrdiff_t i = 0; i < a->columns; i++)
            for (ptrdiff_t c = 0; c < b->columns; c++) *ENTRY(out, r, c) += *ENTRY(a, r, i) * *ENTRY(b, i, c);
    }
}

static double add_then_dot_loops(double *x, double factor, const double *added, const double *next, ptrdiff_t n) {
    double sum = 0;
    for (ptrdiff_t i = 0; i < n; i++) sum += (x[i] += factor * added[i]) * next[i];
    return sum;
}

#define TARGET
#define NAMED(name) name##_loops
#include "algebra_two_loops.h"

static const Routines routines_loops = {multiply_loops, dots_loops, solve_loops, multiply_real_loops, two_loops_loops};
