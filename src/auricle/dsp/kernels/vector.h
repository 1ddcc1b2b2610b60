/* VECTORISED marks a function whose loops the compiler should vectorise.
 * Every aarch64 has NEON. On x86 the loader picks AVX2 where the processor has it, so one wheel fits all. */
#pragma once
#include <stdint.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

/* A part of a VECTORISED function, which must be compiled with it. */
#define INLINED static inline __attribute__((always_inline))
