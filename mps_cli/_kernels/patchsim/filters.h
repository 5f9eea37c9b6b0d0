/* One tap of a filter, over a run of bytes. The compiler vectorizes these, once for each vector path. */
#ifndef MPS_PATCH_FILTERS_H
#define MPS_PATCH_FILTERS_H

#include "cpu.h"
#include "hints.h"

MPS_SPECIALIZED void mps_nearer(uint8_t *__restrict least, const uint8_t *__restrict before,
                                const uint8_t *__restrict after, uint8_t cost, size_t count) {
    uint8_t room = 255 - cost;
    for (size_t i = 0; i < count; i++) {
        uint8_t found = before[i] < after[i] ? before[i] : after[i];
        found = (uint8_t)((found < room ? found : room) + cost);
        least[i] = found < least[i] ? found : least[i];
    }
}

MPS_SPECIALIZED void mps_add_taps(uint16_t *__restrict sums, const uint8_t *__restrict before,
                                  const uint8_t *__restrict after, uint16_t weight, size_t count) {
    for (size_t i = 0; i < count; i++) sums[i] += (uint16_t)(weight * (uint16_t)(before[i] + after[i]));
}

typedef struct {
    void (*nearer)(uint8_t *, const uint8_t *, const uint8_t *, uint8_t, size_t);
    void (*add_taps)(uint16_t *, const uint8_t *, const uint8_t *, uint16_t, size_t);
} mps_tap_ops;

#define MPS_TAP_OPS(name, target)                                                                                   \
    target static void name##_nearer(uint8_t *out, const uint8_t *a, const uint8_t *b, uint8_t tap, size_t n) {     \
        mps_nearer(out, a, b, tap, n);                                                                              \
    }                                                                                                               \
    target static void name##_add_taps(uint16_t *out, const uint8_t *a, const uint8_t *b, uint16_t tap, size_t n) { \
        mps_add_taps(out, a, b, tap, n);                                                                            \
    }                                                                                                               \
    static const mps_tap_ops name = {name##_nearer, name##_add_taps};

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
