/* Which vector paths this build and this CPU have, and the scalar helpers that compilers spell differently. */
#ifndef MPS_CPU_H
#define MPS_CPU_H

#include <stddef.h>
#include <stdint.h>

enum { MPS_PORTABLE, MPS_AVX2, MPS_AVX512 };

#if defined(__GNUC__) && defined(__x86_64__)
#define MPS_X86 1
#include <immintrin.h>
#define MPS_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#ifdef MPS_EMULATE_AVX512
/* For `make test-avx512`: SIMDe runs the AVX-512 source on any CPU that has AVX2. */
#define SIMDE_X86_AVX512F_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#define __m512i simde__m512i
#define MPS_TARGET_AVX512 MPS_TARGET_AVX2
#define MPS_HAS_AVX512 1
#else
#define MPS_TARGET_AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx2,bmi,bmi2,popcnt")))
#define MPS_HAS_AVX512 \
    (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
#endif
#endif

static inline int mps_widest_path(void) {
#ifdef MPS_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
        return MPS_HAS_AVX512 ? MPS_AVX512 : MPS_AVX2;
#endif
    return MPS_PORTABLE;
}

/* For hot loops outside the vector paths: the baseline CPU has no such instruction, and the builtin is then a call. */
static inline int mps_count_bits(uint64_t word) {
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    return (int)((((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u) >> 56);
}

#ifdef __GNUC__
/* Without the empty statement, GCC drops the calls of a function that only prefetches. */
static inline void mps_prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}
#define mps_popcount(word) __builtin_popcountll(word)
#define mps_leading_zeros(word) __builtin_clzll(word)
#define mps_trailing_zeros(word) __builtin_ctzll(word)
#else
#define mps_prefetch(address) ((void)(address))
#define mps_popcount mps_count_bits
static inline int mps_leading_zeros(uint64_t word) {
    for (int shift = 1; shift < 64; shift *= 2) word |= word >> shift;
    return 64 - mps_popcount(word);
}
static inline int mps_trailing_zeros(uint64_t word) { return mps_popcount(~word & (word - 1)); }
#endif

/* The upper 64 bits of the 128-bit product. */
static inline uint64_t mps_multiply_high(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    return (uint64_t)(((unsigned __int128)a * b) >> 64);
#else
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t middle = a1 * b0 + ((a0 * b0) >> 32);
    return a1 * b1 + (middle >> 32) + (((uint32_t)middle + a0 * b1) >> 32);
#endif
}

#endif
