/* Matrix products at the speed of the CPU's registers. algebra_tiles.h is built once for each width of vector.
 *
 * The matrices are too small to repay BLAS's packing, and BLAS would bring its threads along. */
#ifndef PYIRS_ALGEBRA_H
#define PYIRS_ALGEBRA_H

#include <string.h>

#include "algebra_types.h"
#include "dispatch.h"

#if defined(__GNUC__) || defined(__clang__)
#define TILE __attribute__((always_inline)) TARGET static inline

#if defined(__x86_64__)
#define TARGET __attribute__((target("avx512f")))
#define NAMED(name) name##_avx512
#define WIDTH 8
#define SWAPPED(v) {v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6]}
#define PAIRS(a, b) {a, b, a, b, a, b, a, b}
#include "algebra_tiles.h"

#define TARGET __attribute__((target("avx2,fma")))
#define NAMED(name) name##_avx2
#define WIDTH 4
#define SWAPPED(v) {v[1], v[0], v[3], v[2]}
#define PAIRS(a, b) {a, b, a, b}
#include "algebra_tiles.h"
#endif

#define TARGET
#define NAMED(name) name##_plain
#define WIDTH 2
#define SWAPPED(v) {v[1], v[0]}
#define PAIRS(a, b) {a, b}
#include "algebra_tiles.h"
#endif

#include "algebra_loops.h"

/* The routines for vectors of at most `widest` doubles that this CPU can run. */
static const Routines *routines_for(int widest) {
#if defined(__GNUC__) || defined(__clang__)
#if defined(__x86_64__)
    if (widest >= 8 && __builtin_cpu_supports("avx512f")) return &routines_avx512;
    if (widest >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return &routines_avx2;
#endif
    if (widest >= 2) return &routines_plain;
#endif
    return &routines_loops;
}

#endif
