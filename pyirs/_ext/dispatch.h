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

#endif
