/* Loops over the rows of a patch, for each vector path. Features are bytes from 0 to 127, and sums are exact.

   A patch is read in pieces of 16 bytes, at fixed offsets from its first byte. They wait for memory, so AVX-512
   would gain nothing, and uses the AVX2 code. */
#ifndef MPS_PATCH_ROWS_H
#define MPS_PATCH_ROWS_H

#include "cpu.h"
#include "hints.h"

enum { MPS_PIECE = 16, MPS_PIECES_AT_ONCE = 4 };
enum { MPS_AHEAD = 16 }; /* how many pieces before it is read a piece's memory is asked for */

typedef struct {
    int count; /* a multiple of MPS_PIECES_AT_ONCE */
    const int32_t *offsets;
    const uint8_t *masks; /* 255 for the bytes of a piece that belong to the patch */
    const uint8_t *values;
} mps_pieces;

typedef struct {
    /* The sum of squared differences, or any partial sum of at least `bound`. */
    int64_t (*distance)(const mps_pieces *patch, const uint8_t *image, int64_t bound);
    /* sums[j] += shape[j] * (the sum of weights[i] * rows[i][j]), for `pieces` pieces; `totals` likewise, of ones. */
    void (*blend)(const uint8_t **rows, const int32_t *weights, int count, const int32_t *shape, int pieces,
                  int32_t *sums, int32_t *totals);
    /* The rounded quotients; 0 where the total is. */
    void (*divide)(const int32_t *sums, const int32_t *totals, int64_t count, uint8_t *out);
} mps_row_ops;

static int64_t mps_distance_portable(const mps_pieces *patch, const uint8_t *image, int64_t bound) {
    int64_t total = 0;
    for (int i = 0; i < patch->count && total < bound; i++) {
        const uint8_t *row = image + patch->offsets[i];
        const uint8_t *values = patch->values + MPS_PIECE * i, *mask = patch->masks + MPS_PIECE * i;
        int32_t sum = 0;
        MPS_LANE_LOOP
        for (int j = 0; j < MPS_PIECE; j++) {
            int16_t difference = (int16_t)((row[j] & mask[j]) - (values[j] & mask[j]));
            sum += difference * difference;
        }
        total += sum;
    }
    return total;
}

static void mps_blend_portable(const uint8_t **rows, const int32_t *weights, int count, const int32_t *shape,
                               int pieces, int32_t *sums, int32_t *totals) {
    for (int at = 0; at < MPS_PIECE * pieces; at += MPS_PIECE) {
        int32_t column[MPS_PIECE] = {0}, total = 0;
        for (int i = 0; i < count; i++) {
            total += weights[i];
            MPS_LANE_LOOP
            for (int j = 0; j < MPS_PIECE; j++) column[j] += (int16_t)weights[i] * (int16_t)rows[i][at + j];
        }
        for (int j = 0; j < MPS_PIECE; j++) sums[at + j] += shape[at + j] * column[j];
        for (int j = 0; j < MPS_PIECE; j++) totals[at + j] += shape[at + j] * total;
    }
}

MPS_SPECIALIZED void mps_divide(const int32_t *sums, const int32_t *totals, int64_t count, uint8_t *__restrict out) {
    for (int64_t i = 0; i < count; i++)
        out[i] = (uint8_t)(int32_t)((float)sums[i] / (float)(totals[i] + (totals[i] == 0)) + 0.5f);
}

static void mps_divide_portable(const int32_t *sums, const int32_t *totals, int64_t count, uint8_t *out) {
    mps_divide(sums, totals, count, out);
}

static const mps_row_ops mps_rows_portable = {mps_distance_portable, mps_blend_portable, mps_divide_portable};

#ifdef MPS_X86
MPS_TARGET_AVX2 static inline __m256i mps_two_squares(const mps_pieces *patch, const uint8_t *image, int i) {
    __m256i row = _mm256_loadu2_m128i((const __m128i *)(image + patch->offsets[i + 1]),
                                      (const __m128i *)(image + patch->offsets[i]));
    __m256i values = _mm256_loadu_si256((const __m256i *)(patch->values + MPS_PIECE * i));
    __m256i mask = _mm256_loadu_si256((const __m256i *)(patch->masks + MPS_PIECE * i));
    __m256i apart = _mm256_and_si256(_mm256_abs_epi8(_mm256_sub_epi8(row, values)), mask);
    return _mm256_madd_epi16(_mm256_maddubs_epi16(apart, apart), _mm256_set1_epi16(1));
}

MPS_TARGET_AVX2 static int64_t mps_distance_avx2(const mps_pieces *patch, const uint8_t *image, int64_t bound) {
    int64_t total = 0;
    for (int i = 0; i < patch->count && total < bound; i += MPS_PIECES_AT_ONCE) {
        if (i + MPS_AHEAD < patch->count)
            for (int k = 0; k < MPS_PIECES_AT_ONCE; k++) mps_prefetch(image + patch->offsets[i + MPS_AHEAD + k]);
        __m256i both = _mm256_add_epi32(mps_two_squares(patch, image, i), mps_two_squares(patch, image, i + 2));
        __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
        sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0x4e));
        total += _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0xb1)));
    }
    return total;
}

MPS_TARGET_AVX2 static inline void mps_add_shaped(int32_t *sums, const int32_t *shape, __m256i values) {
    __m256i part = _mm256_mullo_epi32(values, _mm256_loadu_si256((const __m256i *)shape));
    _mm256_storeu_si256((__m256i *)sums, _mm256_add_epi32(_mm256_loadu_si256((const __m256i *)sums), part));
}

MPS_TARGET_AVX2 static void mps_blend_avx2(const uint8_t **rows, const int32_t *weights, int count,
                                           const int32_t *shape, int pieces, int32_t *sums, int32_t *totals) {
    for (int at = 0; at < MPS_PIECE * pieces; at += MPS_PIECE) {
        __m256i column[2] = {_mm256_setzero_si256(), _mm256_setzero_si256()}, total = _mm256_setzero_si256();
        for (int i = 0; i < count; i++) {
            __m256i weight = _mm256_set1_epi32(weights[i]);
            total = _mm256_add_epi32(total, weight);
            for (int half = 0; half < 2; half++) {
                __m256i row = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(rows[i] + at + 8 * half)));
                column[half] = _mm256_add_epi32(column[half], _mm256_madd_epi16(row, weight));
            }
        }
        for (int half = 0; half < 2; half++) {
            mps_add_shaped(sums + at + 8 * half, shape + at + 8 * half, column[half]);
            mps_add_shaped(totals + at + 8 * half, shape + at + 8 * half, total);
        }
    }
}

MPS_TARGET_AVX2 static void mps_divide_avx2(const int32_t *sums, const int32_t *totals, int64_t count, uint8_t *out) {
    mps_divide(sums, totals, count, out);
}

static const mps_row_ops mps_rows_avx2 = {mps_distance_avx2, mps_blend_avx2, mps_divide_avx2};
#endif

static inline const mps_row_ops *mps_row_ops_for(int path) {
#ifdef MPS_X86
    if (path != MPS_PORTABLE) return &mps_rows_avx2;
#endif
    return &mps_rows_portable;
}

#endif
