/* VECTORISED marks a function whose loops the compiler should vectorise.
 * Every aarch64 has NEON. On x86 the loader picks AVX2 where the processor has it, so one wheel fits all.
 * A vector type wider than VECTOR_BYTES would be kept on the stack. */
#pragma once
#include <stdint.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#define VECTOR_BYTES 32
#else
#define VECTORISED
#define VECTOR_BYTES 16
#endif

/* A part of a VECTORISED function, which must be compiled with it. */
#define INLINED static inline __attribute__((always_inline))
