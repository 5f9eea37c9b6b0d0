/* GENESIM's distance from a data event to 512 consecutive positions of an image, for each vector path. */
#ifndef MPS_DISTANCES_H
#define MPS_DISTANCES_H

#include <math.h>

#include "blocks.h"

/* The distance at position p is the sum of weights[i] * min(|image[p + offsets[i]] - values[i]|, 1).
   A missing cell of the image is infinite, and so costs 1. */
typedef struct {
    int size;
    int64_t *offsets;
    float *values, *weights;
} mps_event;

/* Marks the `valid` positions whose distance is at most `threshold`, and returns the least distance if that is at
   most `bound`. Each path adds in the same order, so all round alike. */
typedef float (*mps_measure)(const float *image, const mps_event *event, const mps_block *valid, float threshold,
                             float bound, mps_block *matches);

#define MPS_MEASURE_BODY(PASSES)                                                                              \
    float least = INFINITY;                                                                                   \
    memset(matches, 0, sizeof *matches);                                                                      \
    for (int tile = 0; tile < 16; tile++) {                                                                   \
        uint32_t wanted = (uint32_t)(valid->word[tile / 2] >> tile % 2 * 32);                                 \
        float sums[32];                                                                                       \
        if (!wanted || !(wanted = PASSES(image + 32 * tile, event, wanted, bound, sums))) continue;           \
        for (; wanted; wanted &= wanted - 1) {                                                                \
            int lane = mps_trailing_zeros(wanted);                                                            \
            least = sums[lane] < least ? sums[lane] : least;                                                  \
            matches->word[tile / 2] |= (uint64_t)(sums[lane] <= threshold) << (tile % 2 * 32 + lane);         \
        }                                                                                                     \
        bound = least > bound ? bound : least > threshold ? least : threshold;                                \
    }                                                                                                         \
    return least;

/* Which of the `wanted` lanes end within the bound. Sums only grow, so a tile is left once none can. */
static inline uint32_t mps_tile_portable(const float *image, const mps_event *event, uint32_t wanted, float bound,
                                         float *out) {
    float sums[32] = {0};
    for (int node = 0; node < event->size && wanted;) {
        for (int stop = node + 4 < event->size ? node + 4 : event->size; node < stop; node++) {
            const float *cells = image + event->offsets[node], value = event->values[node];
            for (int i = 0; i < 32; i++) {
                float cost = fabsf(cells[i] - value);
                sums[i] += event->weights[node] * (cost < 1 ? cost : 1);
            }
        }
        int any = 0;
        for (int i = 0; i < 32; i++) any |= sums[i] <= bound;
        if (!any) return 0;
    }
    for (int i = 0; i < 32; i++) wanted &= ~((uint32_t)(sums[i] > bound) << i);
    memcpy(out, sums, sizeof sums);
    return wanted;
}

static float mps_measure_portable(const float *image, const mps_event *event, const mps_block *valid,
                                  float threshold, float bound, mps_block *matches) {
    MPS_MEASURE_BODY(mps_tile_portable)
}

#ifdef MPS_X86
MPS_TARGET_AVX2 static inline uint32_t mps_tile_avx2(const float *image, const mps_event *event, uint32_t wanted,
                                                     float bound, float *out) {
    const __m256 cap = _mm256_set1_ps(1), sign = _mm256_set1_ps(-0.0f), limit = _mm256_set1_ps(bound);
    __m256 sums[4] = {0};
    for (int node = 0; node < event->size;) {
        for (int stop = node + 4 < event->size ? node + 4 : event->size; node < stop; node++) {
            const float *cells = image + event->offsets[node];
            __m256 value = _mm256_set1_ps(event->values[node]), weight = _mm256_set1_ps(event->weights[node]);
            for (int i = 0; i < 4; i++) {
                __m256 cost = _mm256_andnot_ps(sign, _mm256_sub_ps(value, _mm256_loadu_ps(cells + 8 * i)));
                sums[i] = _mm256_add_ps(sums[i], _mm256_mul_ps(weight, _mm256_min_ps(cost, cap)));
            }
        }
        uint32_t within = 0;
        for (int i = 0; i < 4; i++)
            within |= (uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(sums[i], limit, _CMP_LE_OQ)) << 8 * i;
        if (!(wanted &= within)) return 0;
    }
    for (int i = 0; i < 4; i++) _mm256_storeu_ps(out + 8 * i, sums[i]);
    return wanted;
}

MPS_TARGET_AVX2 static float mps_measure_avx2(const float *image, const mps_event *event, const mps_block *valid,
                                              float threshold, float bound, mps_block *matches) {
    MPS_MEASURE_BODY(mps_tile_avx2)
}
#endif

static inline mps_measure mps_measure_for(int path) {
#ifdef MPS_X86
    if (path != MPS_PORTABLE) return mps_measure_avx2;
#endif
    return mps_measure_portable;
}

#endif
