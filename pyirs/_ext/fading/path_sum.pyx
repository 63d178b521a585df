"""Sums paths into channel matrices: first the paths of each delay into a tap, then the taps into subcarriers."""

import numpy as np

from libc.math cimport M_PI, fabs
from scipy.linalg.cython_blas cimport zgemm

from pyirs._ext.vector cimport complex_product

cdef extern from "fading/path_sum.h" nogil:
    void plain_phasors(void* out, const double* angle, Py_ssize_t n)
    void add_rows(char* out, Py_ssize_t stride, const void* rows, Py_ssize_t step, Py_ssize_t count, Py_ssize_t n)
    void projections(double* angle, const double* direction, Py_ssize_t stride, const double* offset, double scale, Py_ssize_t n)
    void field_products(void* out, const double* receive, const void* gains, const double* transmit, Py_ssize_t n)

cdef enum:
    MOST_PATHS = 512  # at once
    CACHED = 65536  # complex numbers in a buffer that should stay in the processor's cache


def polarized(
    const double[:, :, ::1] receive not None,
    const double complex[:, :, ::1] gains not None,
    const double[:, :, ::1] transmit not None,
):
    """(I, J, P) ``receive[i]ᵀ gains transmit[j]``, for the fields (I, 2, P) and (J, 2, P), and gains (2, 2, P)."""
    cdef Py_ssize_t i, j, count = gains.shape[2]
    if not (
        receive.shape[1] == transmit.shape[1] == gains.shape[0] == gains.shape[1] == 2
        and receive.shape[2] == transmit.shape[2] == count
    ):
        raise ValueError("the fields must be (slants, 2, P), and the gains (2, 2, P)")
    result = np.empty((receive.shape[0], transmit.shape[0], count), complex)
    cdef double complex[:, :, ::1] out = result
    with nogil:
        for i in range(receive.shape[0] if count else 0):
            for j in range(transmit.shape[0]):
                field_products(&out[i, j, 0], &receive[i, 0, 0], &gains[0, 0, 0], &transmit[j, 0, 0], count)
    return result


cdef bint same(const double* a, const double* b) noexcept nogil:
    return fabs(a[0] - b[0]) + fabs(a[1] - b[1]) + fabs(a[2] - b[2]) < 1e-13


cdef void steer_one(
    double complex* out, const double* offset, const double* directions, Py_ssize_t stride, Py_ssize_t count, double scale
) noexcept nogil:
    cdef double angles[MOST_PATHS]
    cdef Py_ssize_t i
    if offset[0] == offset[1] == offset[2] == 0:
        for i in range(count):
            out[i] = 1
    else:
        projections(angles, directions, stride, offset, 2 * M_PI * scale, count)
        plain_phasors(out, angles, count)


cdef void steer(
    double complex* out, const double* offsets, Py_ssize_t elements, const double* directions, Py_ssize_t stride,
    Py_ssize_t count, double scale,
) noexcept nogil:
    """(elements, count) ``exp(2πj scale direction·offset)``. Along an even row, each is a multiple of the last."""
    cdef double complex turn[MOST_PATHS]
    cdef double first_step[3]
    cdef double step[3]
    cdef Py_ssize_t e, axis
    steer_one(out, offsets, directions, stride, count, scale)
    for e in range(1, elements):
        for axis in range(3):
            step[axis] = offsets[3 * e + axis] - offsets[3 * e - 3 + axis]
        if e == 1:
            first_step = step
            steer_one(turn, step, directions, stride, count, scale)
        if same(step, first_step) and e % 64:  # starting afresh now and then keeps rounding errors from adding up
            complex_product(out + e * count, out + (e - 1) * count, turn, count)
        else:
            steer_one(out + e * count, offsets + 3 * e, directions, stride, count, scale)


cdef void multiply(
    bint transposed, int rows, int columns, int depth, double complex* a, int a_stride, double complex* b, int b_stride,
    double complex* out,
) noexcept nogil:
    """Column-major ``out = aᵀ b`` if ``transposed``, and otherwise ``out = a bᵀ``."""
    cdef double complex one = 1, zero = 0
    cdef char first = b"T" if transposed else b"N", second = b"N" if transposed else b"T"
    zgemm(&first, &second, &rows, &columns, &depth, &one, a, &a_stride, b, &b_stride, &zero, out, &rows)


cdef bint within(const Py_ssize_t[::1] values, Py_ssize_t stop, bint ascending) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        if not 0 <= values[i] < stop or (ascending and i and values[i] < values[i - 1]):
            return False
    return True


def add_paths(
    double complex[:, :, :] channels not None,
    const Py_ssize_t[::1] sink not None,
    const double complex[:, :, ::1] weights not None,
    const double[::1] delays not None,
    const double[:, ::1] departure not None,
    const double[:, ::1] arrival not None,
    const double[:, ::1] receive not None,
    const Py_ssize_t[::1] receive_slant not None,
    const Py_ssize_t[::1] edges not None,
    const double[:, ::1] outer not None,
    const Py_ssize_t[::1] outer_slant not None,
    const double[:, ::1] inner not None,
    const double[::1] offsets_hz not None,
    const double[::1] scales not None,
    const double[:, ::1] mixing not None,
):
    """Adds P paths to the (F, rows, A B) ``channels``. Path p reaches the rows from ``edges[sink[p]]`` to the next edge.

    Entry (f, r, a B + b) gains ``Σ_q mixing[q, f] weights[receive_slant[r], outer_slant[a], p] exp(2πj φ)``, with
    ``φ = scales[q] (arrival[:, p]·receive[r] + departure[:, p]·(outer[a] + inner[b])) - offsets_hz[f] delays[p]``.
    Neighbouring paths with one delay share the work.
    """
    cdef Py_ssize_t P = sink.shape[0], F = offsets_hz.shape[0], Q = scales.shape[0]
    cdef Py_ssize_t A = outer.shape[0], B = inner.shape[0], T = A * B
    if not (
        weights.shape[2] == delays.shape[0] == departure.shape[1] == arrival.shape[1] == P
        and departure.shape[0] == arrival.shape[0] == receive.shape[1] == outer.shape[1] == inner.shape[1] == 3
        and channels.shape[0] == mixing.shape[1] == F
        and channels.shape[1] == receive.shape[0] == receive_slant.shape[0]
        and channels.shape[2] == T
        and outer_slant.shape[0] == A
        and mixing.shape[0] == Q
        and within(sink, edges.shape[0] - 1, True)
        and within(edges, receive.shape[0] + 1, True)
        and within(receive_slant, weights.shape[0], False)
        and within(outer_slant, weights.shape[1], False)
    ):
        raise ValueError("the shapes or indices of the paths, the arrays and the channels disagree")
    if not (P and F and Q and T and receive.shape[0]):
        return
    if T > 1 and channels.strides[2] != sizeof(double complex):
        raise ValueError("each row of the channels must be contiguous")

    cdef Py_ssize_t p, R = 1
    for p in range(P):
        R = max(R, edges[sink[p] + 1] - edges[sink[p]])
    if max(F, Q) * R * T >= 2**31:
        raise ValueError(f"a link of {F} x {R} x {T} gains is too large: use fewer subcarriers or elements")
    cdef Py_ssize_t most_paths = min(MOST_PATHS, P, max(20, CACHED // (R * A + R + A + B)))
    cdef Py_ssize_t most_taps = min(most_paths, 64, max(1, 16 * CACHED // (Q * max(R * T, F))))
    cdef double complex[::1] steering = np.empty((R + A + B + R * A) * most_paths, complex)
    cdef double complex[::1] taps = np.empty(Q * most_taps * R * T, complex)
    cdef double complex[::1] turns = np.empty((Q * most_taps + 1) * F, complex)
    cdef double complex[::1] band = np.empty(F * R * T, complex)
    cdef double[::1] angles = np.empty(F)
    cdef Py_ssize_t starts[MOST_PATHS + 1]
    cdef Py_ssize_t first = 0, n, count, row, rows, q, c, f, r, a, slant
    cdef double complex weighted[MOST_PATHS]
    cdef (double complex*) at_sink, at_outer, at_inner, left, turn = &turns[Q * most_taps * F]
    cdef double* entry

    with nogil:
        while first < P:
            n = count = 0  # this block's paths and taps, all of one link
            while first + n < P and n < most_paths and sink[first + n] == sink[first]:
                if n == 0 or delays[first + n] != delays[first + n - 1]:
                    if count == most_taps:
                        break
                    starts[count] = n
                    count += 1
                n += 1
            starts[count] = n
            row = edges[sink[first]]
            rows = edges[sink[first] + 1] - row
            if not rows:
                first += n
                continue

            at_sink = &steering[0]
            at_outer = at_sink + rows * n
            at_inner = at_outer + A * n
            left = at_inner + B * n
            for q in range(Q):
                steer(at_sink, &receive[row, 0], rows, &arrival[0, first], P, n, scales[q])
                steer(at_outer, &outer[0, 0], A, &departure[0, first], P, n, scales[q])
                steer(at_inner, &inner[0, 0], B, &departure[0, first], P, n, scales[q])
                for a in range(A):
                    for r in range(rows):
                        slant = receive_slant[row + r]
                        if r == 0 or slant != receive_slant[row + r - 1]:
                            complex_product(weighted, at_outer + a * n, &weights[slant, outer_slant[a], first], n)
                        complex_product(left + (r * A + a) * n, at_sink + r * n, weighted, n)
                for c in range(count):
                    multiply(
                        True, B, rows * A, starts[c + 1] - starts[c], at_inner + starts[c], n, left + starts[c], n,
                        &taps[(c * Q + q) * rows * T],
                    )

            for c in range(count):
                for f in range(F):
                    angles[f] = -2 * M_PI * delays[first + starts[c]] * offsets_hz[f]
                plain_phasors(turn, &angles[0], F)
                for q in range(Q):
                    entry = <double*>&turns[(c * Q + q) * F]
                    for f in range(F):
                        entry[2 * f] = mixing[q, f] * turn[f].real
                        entry[2 * f + 1] = mixing[q, f] * turn[f].imag
            multiply(False, rows * T, F, count * Q, &taps[0], rows * T, &turns[0], F, &band[0])
            for r in range(rows):
                add_rows(<char*>&channels[0, row + r, 0], channels.strides[0], &band[r * T], rows * T, F, T)
            first += n
