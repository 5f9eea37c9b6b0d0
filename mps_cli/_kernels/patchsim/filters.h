/* One tap of a filter, over a run of bytes. The compiler vectorizes these for the baseline CPU. */
#ifndef MPS_PATCH_FILTERS_H
#define MPS_PATCH_FILTERS_H

#include <stddef.h>
#include <stdint.h>

static inline void mps_nearer(uint8_t *__restrict least, const uint8_t *__restrict before,
                              const uint8_t *__restrict after, uint8_t cost, size_t count) {
    uint8_t room = 255 - cost;
    for (size_t i = 0; i < count; i++) {
        uint8_t found = before[i] < after[i] ? before[i] : after[i];
        found = (uint8_t)((found < room ? found : room) + cost);
        least[i] = found < least[i] ? found : least[i];
    }
}

static inline void mps_add_taps(uint16_t *__restrict sums, const uint8_t *__restrict before,
                                const uint8_t *__restrict after, uint16_t weight, size_t count) {
    for (size_t i = 0; i < count; i++) sums[i] += (uint16_t)(weight * (uint16_t)(before[i] + after[i]));
}

#endif
