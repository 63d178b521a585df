cdef extern from "algebra_types.h" nogil:
    enum: MAX_MEMORIES

    ctypedef struct Matrix:
        double* data
        Py_ssize_t rows, columns, row_step, column_step
        double imaginary_sign

    ctypedef struct Memories:
        const double* steps
        const double* changes
        const double* inverse_products
        Py_ssize_t row_step, slots, count, newest

    ctypedef struct Routines:
        void (*multiply)(const Matrix* out, int keep, double sign, const Matrix* a, const Matrix* b) noexcept nogil
        void (*dots)(const Matrix* out, int keep, const Matrix* a, const Matrix* b) noexcept nogil
        void (*solve)(const Matrix* x, const Matrix* factor, int adjoint) noexcept nogil
        void (*multiply_real)(const Matrix* out, const Matrix* a, const Matrix* b) noexcept nogil
        void (*two_loops)(double* direction, const Memories* memories, double scale, const double* curvature,
                          Py_ssize_t n) noexcept nogil


cdef const Routines* routines

cdef void factorize(Matrix gram, const double* loading) noexcept nogil


cdef inline Matrix whole(double complex[:, ::1] view) noexcept nogil:
    return Matrix(<double*>view._data, view.shape[0], view.shape[1], view.strides[0] // 8, 2, 1)


cdef inline Matrix real(double[:, ::1] view) noexcept nogil:
    return Matrix(<double*>view._data, view.shape[0], view.shape[1], view.strides[0] // 8, 1, 1)


cdef inline double complex* row(Matrix matrix, Py_ssize_t index) noexcept nogil:
    return <double complex*>(matrix.data + index * matrix.row_step)


cdef inline Matrix rows(Matrix matrix, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    matrix.data, matrix.rows = matrix.data + first * matrix.row_step, count
    return matrix


cdef inline Matrix columns(Matrix matrix, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    matrix.data, matrix.columns = matrix.data + first * matrix.column_step, count
    return matrix


cdef inline Matrix conjugated(Matrix matrix) noexcept nogil:
    matrix.imaginary_sign = -matrix.imaginary_sign
    return matrix


cdef inline Matrix transposed(Matrix matrix) noexcept nogil:
    return Matrix(matrix.data, matrix.columns, matrix.rows, matrix.column_step, matrix.row_step, matrix.imaginary_sign)


cdef inline Matrix adjoint(Matrix matrix) noexcept nogil:
    return conjugated(transposed(matrix))


cdef inline void multiply(Matrix out, Matrix a, Matrix b) noexcept nogil:
    """``out = a b``"""
    routines.multiply(&out, False, 1, &a, &b)


cdef inline void add_product(Matrix out, double sign, Matrix a, Matrix b) noexcept nogil:
    """``out += sign a b``"""
    routines.multiply(&out, True, sign, &a, &b)


cdef inline void dots(Matrix out, Matrix a, Matrix b) noexcept nogil:
    """``out = a bᵀ``"""
    routines.dots(&out, False, &a, &b)


cdef inline void add_dots(Matrix out, Matrix a, Matrix b) noexcept nogil:
    """``out += a bᵀ``"""
    routines.dots(&out, True, &a, &b)


cdef inline void multiply_real(Matrix out, Matrix a, Matrix b) noexcept nogil:
    routines.multiply_real(&out, &a, &b)


cdef inline void solve_lower(Matrix x, Matrix factor) noexcept nogil:
    """``x = L⁻¹ x``"""
    routines.solve(&x, &factor, False)


cdef inline void solve_upper(Matrix x, Matrix factor) noexcept nogil:
    """``x = L⁻ᴴ x``"""
    routines.solve(&x, &factor, True)


cdef inline void copy(Matrix out, Matrix given) noexcept nogil:
    cdef Py_ssize_t r, c
    for r in range(given.rows):
        for c in range(given.columns * given.column_step):
            out.data[r * out.row_step + c] = given.data[r * given.row_step + c]
