/* Loops that compare a template with a tile: up to 64 positions that follow each other along x. */
#ifndef MPS_MATCH_TILES_H
#define MPS_MATCH_TILES_H

#include <math.h>
#include <string.h>

#include "cpu.h"
#include "hints.h"

enum { MPS_SAD, MPS_BSAD, MPS_SSD, MPS_CC, MPS_NCC };
enum { MPS_TILE = 64, MPS_GROUP = 16, MPS_SEGMENT = 32 };
/* A block's counts fit 8 bits and its absolute differences 16. Limits are checked after each step. */
enum { MPS_BLOCK = 248, MPS_STEP = 8 };

/* A known cell of the template. */
typedef struct { ptrdiff_t offset; double value; } mps_cell;

/* The same cell on the byte plane: codes from low to high may equal it. Each is repeated in all four bytes. */
typedef struct { ptrdiff_t offset; uint32_t low, high; } mps_code;

/* The codes of 32 cells in a row of the template. Unknown cells run from 0 to 255. */
typedef struct { uint8_t low[MPS_SEGMENT], high[MPS_SEGMENT]; ptrdiff_t offset; } mps_segment;

/* `known` is 255 on the image's known cells and 0 on the others, or NULL if all are known. */
typedef uint64_t (*mps_tile_loop)(const uint8_t *at, const uint8_t *known, const mps_code *codes, ptrdiff_t count,
                                  uint64_t lanes, uint32_t stop, uint32_t limit, uint32_t *sums);

typedef struct {
    mps_tile_loop tile[3];
    ptrdiff_t (*first_fit)(const uint8_t *at, const uint8_t *known, const mps_code *codes, ptrdiff_t count,
                           ptrdiff_t span);
    int (*probe)(const uint8_t *at, const uint8_t *known, const mps_code *codes, int count, int cap);
    uint64_t (*between)(const float *values, float low, float high);
    uint64_t (*box)(const uint8_t *least, const uint8_t *most, const mps_segment *segments, ptrdiff_t count,
                    uint64_t limit);
    int (*exact)(const void *at, int item, int measure, int gaps, int lanes, const mps_cell *cells, ptrdiff_t count,
                 double shift, double stop, double *sums, double *met);
} mps_match_ops;

MPS_SPECIALIZED uint8_t mps_excess(uint8_t a, uint8_t b) { return (uint8_t)((a > b ? a : b) - b); }

MPS_SPECIALIZED uint8_t mps_outside(uint8_t value, const mps_code *code) {
    return mps_excess(value, (uint8_t)code->high) | mps_excess((uint8_t)code->low, value);
}

MPS_SPECIALIZED double mps_value(const void *at, int item, ptrdiff_t i) {
    return item == 1 ? ((const uint8_t *)at)[i] : item == 4 ? ((const float *)at)[i] : ((const double *)at)[i];
}

/* `term`, or 0 if `value` is NaN. Compilers vectorize a mask, but not a choice between doubles that may trap. */
MPS_SPECIALIZED double mps_if_known(double value, double term) {
    uint64_t bits;
    memcpy(&bits, &term, sizeof bits);
    bits &= value == value ? ~(uint64_t)0 : 0;
    memcpy(&term, &bits, sizeof bits);
    return term;
}

/* One block's sums for 32 or 64 positions. Returns 0, with no sums, once all of them are above `stop`. */
MPS_SPECIALIZED int mps_block_portable(int measure, int halves, const uint8_t *at, const uint8_t *known,
                                       const mps_code *codes, int count, uint32_t stop, uint32_t *part) {
    uint8_t counts[MPS_TILE] = {0};
    uint16_t sums[MPS_TILE] = {0};
    uint32_t squares[MPS_TILE] = {0};
    const int lanes = 32 * halves;
    for (int i = 0; i < count;) {
        for (int end = i + MPS_STEP < count ? i + MPS_STEP : count; i < end; i++) {
            const mps_code code = codes[i];
            const uint8_t *row = at + code.offset, *mask = known ? known + code.offset : at;
            MPS_LANE_LOOP for (int lane = 0; lane < lanes; lane++) {
                uint8_t d = measure == MPS_BSAD ? row[lane] != (uint8_t)code.low : mps_outside(row[lane], &code);
                if (known) d &= mask[lane];
                if (measure == MPS_BSAD) counts[lane] += d;
                else if (measure == MPS_SAD) sums[lane] += d;
                else squares[lane] += (uint16_t)(d * d);
            }
        }
        uint8_t alive = 0, stop8 = stop < 255 ? stop : 255;
        uint16_t stop16 = stop < 65535 ? stop : 65535;
        for (int lane = 0; lane < lanes; lane++)
            alive |= measure == MPS_BSAD ? counts[lane] <= stop8
                     : measure == MPS_SAD ? sums[lane] <= stop16 : squares[lane] <= stop;
        if (!alive) return 0;
    }
    for (int lane = 0; lane < lanes; lane++)
        part[lane] = measure == MPS_BSAD ? counts[lane] : measure == MPS_SAD ? sums[lane] : squares[lane];
    return 1;
}

/* Whether the template fits within its codes at any of 64 positions. */
MPS_SPECIALIZED int mps_fits_portable(const uint8_t *at, const uint8_t *known, const mps_code *codes,
                                      ptrdiff_t count) {
    uint8_t misses[MPS_TILE] = {0};
    for (ptrdiff_t i = 0; i < count;) {
        for (ptrdiff_t end = i + 3 < count ? i + 3 : count; i < end; i++) {
            const mps_code code = codes[i];
            const uint8_t *row = at + code.offset, *mask = known ? known + code.offset : at;
            MPS_LANE_LOOP for (int lane = 0; lane < MPS_TILE; lane++)
                misses[lane] |= mps_outside(row[lane], &code) & (known ? mask[lane] : 255);
        }
        uint8_t least = 255;
        for (int lane = 0; lane < MPS_TILE; lane++) least = misses[lane] < least ? misses[lane] : least;
        if (least) return 0;
    }
    return 1;
}

/* The least sum, over 64 positions, of differences cut off at `cap`. An unknown cell counts in full. */
static int mps_probe_portable(const uint8_t *at, const uint8_t *known, const mps_code *codes, int count, int cap) {
    uint8_t sums[MPS_TILE] = {0}, least = 255;
    for (int i = 0; i < count; i++) {
        const mps_code code = codes[i];
        const uint8_t *row = at + code.offset, *mask = known ? known + code.offset : at;
        MPS_LANE_LOOP for (int lane = 0; lane < MPS_TILE; lane++) {
            uint8_t d = mps_outside(row[lane], &code), room = (uint8_t)~sums[lane];
            if (known) d |= (uint8_t)~mask[lane];
            d = d < (uint8_t)cap ? d : (uint8_t)cap;
            sums[lane] += d < room ? d : room;
        }
    }
    for (int lane = 0; lane < MPS_TILE; lane++) least = sums[lane] < least ? sums[lane] : least;
    return least;
}

static uint64_t mps_between_portable(const float *values, float low, float high) {
    uint8_t inside[MPS_TILE];
    uint64_t lanes = 0;
    for (int lane = 0; lane < MPS_TILE; lane++) inside[lane] = (values[lane] >= low) & (values[lane] <= high);
    for (int lane = 0; lane < MPS_TILE; lane++) lanes |= (uint64_t)inside[lane] << lane;
    return lanes;
}

#define NAME(name) mps_##name##_portable
#define TARGET
#include "tile_loops.h"

#ifdef MPS_X86
#include "tiles_avx2.h"
#define NAME(name) mps_##name##_avx2
#define TARGET MPS_TARGET_AVX2
#include "tile_loops.h"
#endif

static inline const mps_match_ops *mps_match_ops_for(int path) {
#ifdef MPS_X86
    if (path != MPS_PORTABLE) return &mps_match_avx2;
#endif
    return &mps_match_portable;
}

#endif
