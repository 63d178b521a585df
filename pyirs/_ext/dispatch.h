/* Vector code that is chosen at run time, since a cluster's nodes differ.
 *
 * Where the toolchain allows (GCC, or clang from 14 on, with glibc on x86-64), a VECTORIZED function is built three
 * times and the loader picks one for the CPU. A helper that it calls must be INLINED, or the helper is built once,
 * for the oldest CPU. */
#ifndef PYIRS_DISPATCH_H
#define PYIRS_DISPATCH_H

#include <limits.h> /* defines __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
#if __has_attribute(target_clones)
#define VECTORIZED __attribute__((target_clones("avx512f", "fma", "default"))) static
#pragma GCC diagnostic ignored "-Wunused-function" /* clang allows no "unused" beside target_clones */
#endif
#endif
#ifndef VECTORIZED
#define VECTORIZED static inline
#endif

#if defined(__GNUC__) || defined(__clang__)
#define INLINED __attribute__((always_inline)) static inline
#else
#define INLINED static __forceinline
#endif

/* For a loop whose count is a constant, at least once it is inlined. Given a count, clang would unroll too early. */
#if defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#elif defined(__GNUC__)
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define UNROLLED
#endif

/* Arithmetic on LANES doubles at once, for sums that should stay in registers through a loop:
 *
 *     double sums[4][LANES];
 *     UNROLLED for (int r = 0; r < 4; r++) EACH_LANE LANE(sums[r]) = 0;
 *     for (...) UNROLLED for (int r = 0; r < 4; r++) EACH_LANE LANE(sums[r]) += weights[r] * LANE(row);
 *
 * There are two spellings because clang keeps only vector types in registers, GCC spills those on a CPU with narrower
 * vectors (nine times slower with AVX2), and MSVC has none. */
#define LANES 8
#ifdef __clang__
typedef double Lanes __attribute__((ext_vector_type(LANES), aligned(sizeof(double)), may_alias));
#define EACH_LANE
#define LANE(start) (*(Lanes *)(start))
#else
#ifdef __GNUC__
#define EACH_LANE _Pragma("omp simd") for (int lane = 0; lane < LANES; lane++)
#else
#define EACH_LANE for (int lane = 0; lane < LANES; lane++)
#endif
#define LANE(start) (start)[lane]
#endif

#endif
