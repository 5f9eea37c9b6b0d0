/* A symmetric filter over a row of bytes. The compiler vectorizes these, once for each vector path. */
#ifndef MPS_PATCH_FILTERS_H
#define MPS_PATCH_FILTERS_H

#include <string.h>

#include "cpu.h"
#include "hints.h"

enum { MPS_FILTER_LANES = 64 }; /* a row's width is a multiple of this */

/* Tap k is for rows[2 * k] and rows[2 * k + 1]. */
typedef void (*mps_filter)(uint8_t *out, const uint8_t **rows, const int64_t *taps, int reach, size_t width);

MPS_SPECIALIZED void mps_nearest(uint8_t *out, const uint8_t **rows, const int64_t *taps, int reach, size_t width) {
    for (size_t at = 0; at < width; at += MPS_FILTER_LANES) {
        uint8_t least[MPS_FILTER_LANES];
        memset(least, 255, sizeof least);
        for (int k = 0; k < reach; k++) {
            const uint8_t *before = rows[2 * k] + at, *after = rows[2 * k + 1] + at;
            uint8_t cost = (uint8_t)taps[k], room = 255 - cost;
            MPS_LANE_LOOP
            for (int i = 0; i < MPS_FILTER_LANES; i++) {
                uint8_t found = before[i] < after[i] ? before[i] : after[i];
                found = (uint8_t)((found < room ? found : room) + cost);
                least[i] = found < least[i] ? found : least[i];
            }
        }
        memcpy(out + at, least, sizeof least);
    }
}

MPS_SPECIALIZED void mps_blur(uint8_t *out, const uint8_t **rows, const int64_t *taps, int reach, size_t width) {
    for (size_t at = 0; at < width; at += MPS_FILTER_LANES) {
        uint16_t sums[MPS_FILTER_LANES];
        for (int i = 0; i < MPS_FILTER_LANES; i++) sums[i] = 128;
        for (int k = 0; k < reach; k++) {
            const uint8_t *before = rows[2 * k] + at, *after = rows[2 * k + 1] + at;
            uint16_t weight = (uint16_t)taps[k];
            MPS_LANE_LOOP
            for (int i = 0; i < MPS_FILTER_LANES; i++) sums[i] += (uint16_t)(weight * (uint8_t)(before[i] + after[i]));
        }
        for (int i = 0; i < MPS_FILTER_LANES; i++) out[at + i] = (uint8_t)(sums[i] >> 8);
    }
}

typedef struct {
    mps_filter nearest, blur;
} mps_tap_ops;

#define MPS_TAP_OPS(name, target)                                                                                    \
    target static void name##_nearest(uint8_t *out, const uint8_t **rows, const int64_t *taps, int reach, size_t n) { \
        mps_nearest(out, rows, taps, reach, n);                                                                      \
    }                                                                                                                \
    target static void name##_blur(uint8_t *out, const uint8_t **rows, const int64_t *taps, int reach, size_t n) {   \
        mps_blur(out, rows, taps, reach, n);                                                                         \
    }                                                                                                                \
    static const mps_tap_ops name = {name##_nearest, name##_blur};

MPS_TAP_OPS(mps_taps_portable, )
#ifdef MPS_X86
MPS_TAP_OPS(mps_taps_avx2, MPS_TARGET_AVX2)
#endif

static inline const mps_tap_ops *mps_tap_ops_for(int path) {
#ifdef MPS_X86
    if (path != MPS_PORTABLE) return &mps_taps_avx2;
#endif
    return &mps_taps_portable;
}

#endif
