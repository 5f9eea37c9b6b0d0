/* Convolution by FFT in single precision, compiled once for each vector path.

   A real signal of 2n values is read as n complex ones: its first half real, its second imaginary. That is a
   polynomial modulo x^n - i, whose products are the signal's convolutions, wrapped with a change of sign. Node k
   of the transform splits its modulus x^2m - r(k)^2 into x^m - r(k) for node 2k and x^m + r(k) for node 2k + 1.
   The spectrum stays in the order that this leaves, since it is only multiplied and transformed back. */
#ifndef MPS_MATCH_FFT_H
#define MPS_MATCH_FFT_H

#include <math.h>
#include <string.h>

#include "cpu.h"
#include "hints.h"

/* Eight rows of `stride` values: the real and imaginary parts of r(k), r(2k), r(4k) and r(4k + 2). */
typedef struct { const float *table; ptrdiff_t stride; } mps_roots;

/* A window's number of cells; the errors of its product, sum and sum of squares; its least spread above 0. */
typedef struct { float count, product, sum, square, floor; } mps_errors;

typedef struct {
    void (*forward)(float *re, float *im, ptrdiff_t n, ptrdiff_t k, mps_roots roots);
    void (*backward)(float *re, float *im, ptrdiff_t n, ptrdiff_t k, mps_roots roots);
    void (*multiply)(float *out, const float *a, const float *b, ptrdiff_t n, int adds);
    void (*bracket)(float *products, float *sums, const float *squares, ptrdiff_t n, mps_errors errors);
} mps_fft_ops;

static inline void mps_flip_portable(float *square) {
    for (int i = 0; i < 8; i++)
        for (int j = 0; j < i; j++) {
            float kept = square[8 * i + j];
            square[8 * i + j] = square[8 * j + i], square[8 * j + i] = kept;
        }
}

static void mps_bracket_portable(float *products, float *sums, const float *squares, ptrdiff_t n, mps_errors e) {
    const float share = 1 / e.count;
    for (ptrdiff_t i = 0; i < n; i++) {
        float spread = squares[i] - sums[i] * sums[i] * share;
        float error = e.square + (2 * fabsf(sums[i]) + e.sum) * (e.sum * share);
        float narrow = spread - error > e.floor ? spread - error : e.floor;
        float wide = spread + error > e.floor ? spread + error : e.floor;
        float low = products[i] - e.product, high = products[i] + e.product;
        products[i] = low / sqrtf(low < 0 ? narrow : wide);
        sums[i] = high / sqrtf(high < 0 ? wide : narrow);
    }
}

#define NAME(name) mps_##name##_portable
#define TARGET
#ifdef __GNUC__
typedef float mps_four_floats __attribute__((vector_size(16)));
#define VECTOR mps_four_floats
#else
#define VECTOR float
#endif
#include "fft_loops.h"

#ifdef MPS_X86
MPS_TARGET_AVX2 static inline void mps_flip_avx2(float *square) {
    __m256 a[8], b[8];
    for (int i = 0; i < 8; i++) {
        const float *half = square + 8 * (i % 4) + 4 * (i / 4);
        a[i] = _mm256_insertf128_ps(_mm256_castps128_ps256(_mm_loadu_ps(half)), _mm_loadu_ps(half + 32), 1);
    }
    for (int i = 0; i < 8; i += 2)
        b[i] = _mm256_unpacklo_ps(a[i], a[i + 1]), b[i + 1] = _mm256_unpackhi_ps(a[i], a[i + 1]);
    for (int i = 0; i < 8; i += 2) {
        int from = i / 4 * 4 + i % 4 / 2;
        _mm256_storeu_ps(square + 8 * i, _mm256_shuffle_ps(b[from], b[from + 2], 0x44));
        _mm256_storeu_ps(square + 8 * i + 8, _mm256_shuffle_ps(b[from], b[from + 2], 0xee));
    }
}

MPS_TARGET_AVX2 static void mps_bracket_avx2(float *products, float *sums, const float *squares, ptrdiff_t n,
                                             mps_errors e) {
    const float share = 1 / e.count;
    const __m256 floors = _mm256_set1_ps(e.floor), signs = _mm256_set1_ps(-0.0f);
    for (ptrdiff_t i = 0; i < n; i += 8) {
        __m256 sum = _mm256_loadu_ps(sums + i), product = _mm256_loadu_ps(products + i);
        __m256 spread = _mm256_loadu_ps(squares + i) - sum * sum * share;
        __m256 error = e.square + (2 * _mm256_andnot_ps(signs, sum) + e.sum) * (e.sum * share);
        __m256 narrow = _mm256_max_ps(spread - error, floors), wide = _mm256_max_ps(spread + error, floors);
        __m256 low = product - e.product, high = product + e.product;
        _mm256_storeu_ps(products + i, low / _mm256_sqrt_ps(_mm256_blendv_ps(wide, narrow, low)));
        _mm256_storeu_ps(sums + i, high / _mm256_sqrt_ps(_mm256_blendv_ps(narrow, wide, high)));
    }
}

#define NAME(name) mps_##name##_avx2
#define TARGET MPS_TARGET_AVX2
#define VECTOR __m256
#include "fft_loops.h"
#endif

static inline const mps_fft_ops *mps_fft_ops_for(int path) {
#ifdef MPS_X86
    if (path != MPS_PORTABLE) return &mps_fft_avx2;
#endif
    return &mps_fft_portable;
}

#endif
