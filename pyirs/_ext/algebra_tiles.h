/* The routines of algebra_types.h for vectors of WIDTH doubles. Included once for each width.
 *
 * A complex product needs no shuffle in the inner loop: one sum takes a's real part times b, another its imaginary
 * part times b, and the two are joined at the end. */

#define Vector NAMED(Vector)
typedef double Vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
#define AT(pointer) (*(Vector *)(pointer))
#define ROWS (WIDTH == 8 ? 4 : 2) /* so that a tile's sums fill half of the registers */

/* `rows` x `vectors` of: out = scale * (keep * out + sign * a b) */
TILE void NAMED(product_tile)(double *out, ptrdiff_t out_step, int keep, double sign, double scale, const double *a,
                              ptrdiff_t a_row, ptrdiff_t a_column, double a_sign, const double *b, ptrdiff_t b_step,
                              ptrdiff_t inner, const int rows, const int vectors) {
    Vector by_real[4][2], by_imaginary[4][2], zero = PAIRS(0, 0), turn = PAIRS(-a_sign, a_sign);
    UNROLLED for (int r = 0; r < rows; r++) UNROLLED for (int v = 0; v < vectors; v++) {
        by_real[r][v] = by_imaginary[r][v] = zero;
    }
    for (ptrdiff_t i = 0; i < inner; i++, a += a_column, b += b_step) {
        UNROLLED for (int r = 0; r < rows; r++) UNROLLED for (int v = 0; v < vectors; v++) {
            by_real[r][v] += a[r * a_row] * AT(b + v * WIDTH);
            by_imaginary[r][v] += a[r * a_row + 1] * AT(b + v * WIDTH);
        }
    }
    UNROLLED for (int r = 0; r < rows; r++) UNROLLED for (int v = 0; v < vectors; v++) {
        Vector swapped = SWAPPED(by_imaginary[r][v]), sum = sign * (by_real[r][v] + turn * swapped);
        if (keep) sum += AT(out + r * out_step + v * WIDTH);
        AT(out + r * out_step + v * WIDTH) = scale * sum;
    }
}

TILE void NAMED(product_strip)(const Matrix *out, int keep, double sign, const Matrix *a, const Matrix *b, ptrdiff_t at,
                               const int vectors) {
    ptrdiff_t r = 0;
#define PRODUCT_TILE(rows)                                                                                          \
    NAMED(product_tile)(out->data + r * out->row_step + at, out->row_step, keep, sign, 1, a->data + r * a->row_step, \
                        a->row_step, a->column_step, a->imaginary_sign, b->data + at, b->row_step, a->columns, rows, \
                        vectors)
    for (; r + ROWS <= a->rows; r += ROWS) PRODUCT_TILE(ROWS);
    for (; r < a->rows; r++) PRODUCT_TILE(1);
#undef PRODUCT_TILE
}

TARGET static void NAMED(multiply)(const Matrix *out, int keep, double sign, const Matrix *a, const Matrix *b) {
    ptrdiff_t at = 0, length = 2 * b->columns;
    for (; at + WIDTH < length; at += 2 * WIDTH) NAMED(product_strip)(out, keep, sign, a, b, at, 2);
    if (at < length) NAMED(product_strip)(out, keep, sign, a, b, at, 1);
}

TARGET static void NAMED(solve)(const Matrix *x, const Matrix *factor, int adjoint) {
    const ptrdiff_t size = factor->rows, length = 2 * x->columns, down = factor->row_step, step = x->row_step;
    for (ptrdiff_t done = 0; done < size; done++) {
        const ptrdiff_t row = adjoint ? size - 1 - done : done;
        const double *diagonal = factor->data + row * (down + 2), *known = x->data + (adjoint ? (row + 1) * step : 0);
        const double *weights = adjoint ? diagonal + down : factor->data + row * down;
        ptrdiff_t at = 0;
#define SOLVE_TILE(vectors)                                                                              \
    NAMED(product_tile)(x->data + row * step + at, 0, 1, -1, *diagonal, weights, 0, adjoint ? down : 2, \
                        adjoint ? -1 : 1, known + at, step, done, 1, vectors)
        for (; at + WIDTH < length; at += 2 * WIDTH) SOLVE_TILE(2);
        if (at < length) SOLVE_TILE(1);
#undef SOLVE_TILE
    }
}

TILE void NAMED(dots_tile)(double *out, ptrdiff_t out_step, int keep, const double *a, ptrdiff_t a_step,
                           const double *b, ptrdiff_t b_step, double b_sign, ptrdiff_t length, const int a_rows,
                           const int b_rows) {
    typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
    Vector alike[2][4], crossed[2][4], zero = PAIRS(0, 0);
    UNROLLED for (int r = 0; r < a_rows; r++) UNROLLED for (int c = 0; c < b_rows; c++) alike[r][c] = crossed[r][c] = zero;
    for (ptrdiff_t i = 0; i < length; i += WIDTH) {
        UNROLLED for (int r = 0; r < a_rows; r++) {
            Vector left = AT(a + r * a_step + i), swapped = SWAPPED(left);
            UNROLLED for (int c = 0; c < b_rows; c++) {
                alike[r][c] += left * AT(b + c * b_step + i);
                crossed[r][c] += swapped * AT(b + c * b_step + i);
            }
        }
    }
    const Vector first = PAIRS(1, 0), second = PAIRS(0, b_sign), third = PAIRS(-b_sign, 0), fourth = PAIRS(0, 1);
    UNROLLED for (int r = 0; r < a_rows; r++) UNROLLED for (int c = 0; c < b_rows; c++) {
        Vector same = SWAPPED(alike[r][c]), cross = SWAPPED(crossed[r][c]);
        Vector parts = alike[r][c] * first + crossed[r][c] * second + same * third + cross * fourth;
        Pair sum = {parts[0], parts[1]};
        UNROLLED for (int lane = 2; lane < WIDTH; lane += 2) sum += (Pair){parts[lane], parts[lane + 1]};
        if (keep) sum += *(Pair *)(out + r * out_step + 2 * c);
        *(Pair *)(out + r * out_step + 2 * c) = sum;
    }
}

TILE void NAMED(dots_strip)(const Matrix *out, int keep, const Matrix *a, const Matrix *b, ptrdiff_t c, ptrdiff_t at,
                            ptrdiff_t length, const int b_rows) {
    ptrdiff_t r = 0;
#define DOTS_TILE(a_rows)                                                                                        \
    NAMED(dots_tile)(out->data + r * out->row_step + 2 * c, out->row_step, keep, a->data + r * a->row_step + at, \
                     a->row_step, b->data + c * b->row_step + at, b->row_step, b->imaginary_sign, length, a_rows, b_rows)
    for (; r + 2 <= a->rows; r += 2) DOTS_TILE(2);
    if (r < a->rows) DOTS_TILE(1);
#undef DOTS_TILE
}

TARGET static void NAMED(dots)(const Matrix *out, int keep, const Matrix *a, const Matrix *b) {
    const ptrdiff_t chunk = 512; /* a strip of b stays in the first cache while all of a passes by */
    for (ptrdiff_t at = 0; at < 2 * a->columns; at += chunk, keep = 1) {
        ptrdiff_t length = 2 * a->columns - at < chunk ? 2 * a->columns - at : chunk, c = 0;
        for (; c + ROWS <= b->rows; c += ROWS) NAMED(dots_strip)(out, keep, a, b, c, at, length, ROWS);
        for (; c < b->rows; c++) NAMED(dots_strip)(out, keep, a, b, c, at, length, 1);
    }
}

TILE void NAMED(real_tile)(const Matrix *out, const Matrix *a, const Matrix *b, ptrdiff_t row, ptrdiff_t at,
                           const int rows) {
    Vector sums[4], zero = PAIRS(0, 0);
    UNROLLED for (int r = 0; r < rows; r++) sums[r] = zero;
    for (ptrdiff_t i = 0; i < a->columns; i++) {
        UNROLLED for (int r = 0; r < rows; r++) {
            sums[r] += a->data[(row + r) * a->row_step + i * a->column_step] * AT(b->data + i * b->row_step + at);
        }
    }
    UNROLLED for (int r = 0; r < rows; r++) AT(out->data + (row + r) * out->row_step + at) = sums[r];
}

TARGET static void NAMED(multiply_real)(const Matrix *out, const Matrix *a, const Matrix *b) {
    for (ptrdiff_t at = 0; at < b->columns; at += WIDTH) {
        ptrdiff_t row = 0;
        for (; row + 4 <= a->rows; row += 4) NAMED(real_tile)(out, a, b, row, at, 4);
        for (; row < a->rows; row++) NAMED(real_tile)(out, a, b, row, at, 1);
    }
}

/* x += factor * added, and returns x . next: one pass where the recursion would take two */
TILE double NAMED(add_then_dot)(double *x, double factor, const double *added, const double *next, ptrdiff_t n) {
    Vector even = PAIRS(0, 0), odd = even;
    ptrdiff_t i = 0;
    for (; i + 2 * WIDTH <= n; i += 2 * WIDTH) {
        even += (AT(x + i) += factor * AT(added + i)) * AT(next + i);
        odd += (AT(x + i + WIDTH) += factor * AT(added + i + WIDTH)) * AT(next + i + WIDTH);
    }
    if (i < n) even += (AT(x + i) += factor * AT(added + i)) * AT(next + i);
    even += odd;
    double parts[WIDTH];
    UNROLLED for (int lane = 0; lane < WIDTH; lane++) parts[lane] = even[lane];
    UNROLLED for (int half = WIDTH / 2; half; half /= 2) UNROLLED for (int lane = 0; lane < half; lane++) {
        parts[lane] += parts[lane + half];
    }
    return parts[0];
}

#include "algebra_two_loops.h"

static const Routines NAMED(routines) = {NAMED(multiply), NAMED(dots), NAMED(solve), NAMED(multiply_real),
                                         NAMED(two_loops)};

#undef Vector
#undef AT
#undef ROWS
#undef TARGET
#undef NAMED
#undef WIDTH
#undef SWAPPED
#undef PAIRS
