/* Filters on a helix, compiled once for each vector path. Vector lanes lie across cells, and every cell sums its
   taps in the same order, so all paths round alike. */
#ifndef MPS_HELIX_H
#define MPS_HELIX_H

#include <string.h>

#include "cpu.h"

enum { MPS_HELIX_BLOCK = 32, MPS_HELIX_SHORT = 8, MPS_HELIX_HELD = 4, MPS_HELIX_SUMS = 16 };

/* The taps after the leading 1, farthest first. Their offsets are all negative, or all positive for an adjoint. */
typedef struct {
    const int64_t *offsets;
    const double *weights;
    int64_t count;
    int64_t far;                 /* so many taps reach beyond a block */
    int64_t unheld;              /* and so many beyond the cells that a division holds in registers */
    double held[MPS_HELIX_HELD]; /* the weights at distance 1, 2, ... */
    int64_t low, high;           /* a block within this range reads nothing outside the array */
    int64_t size;
    int is_adjoint;
} mps_taps;

typedef struct {
    void (*filter)(const mps_taps *taps, const int64_t *runs, int64_t count, const double *in, double *out);
    double (*dot)(const double *a, const double *b, int64_t count);
} mps_helix_ops;

static inline mps_taps mps_make_taps(const int64_t *offsets, const double *weights, int64_t count, int64_t size) {
    mps_taps taps = {offsets, weights, count, 0, 0, {0}, 0, 0, size, count > 0 && offsets[0] > 0};
    int64_t reach = MPS_HELIX_HELD;
    for (int64_t k = 0; k < count; k++) {
        int64_t distance = taps.is_adjoint ? offsets[k] : -offsets[k];
        taps.far += distance >= MPS_HELIX_BLOCK;
        taps.unheld += distance > MPS_HELIX_HELD;
        if (distance <= MPS_HELIX_HELD) taps.held[distance - 1] += weights[k];
        if (distance > reach) reach = distance;
    }
    taps.low = taps.is_adjoint ? 0 : reach;
    taps.high = size - (taps.is_adjoint ? reach : 0);
    return taps;
}

/* One cell near an end of the helix, beyond which all is zero. */
static inline double mps_end_cell(const mps_taps *taps, const double *cells, int64_t at) {
    double sum = cells[at];
    for (int64_t k = 0; k < taps->count; k++)
        if ((uint64_t)(at + taps->offsets[k]) < (uint64_t)taps->size)
            sum += taps->weights[k] * cells[at + taps->offsets[k]];
    return sum;
}

/* The recursion inside a block, whose far taps are already in `sums`. Each cell waits for the one before it, so the
   nearest results stay in registers. */
static inline void mps_recur(const mps_taps *taps, const double *sums, double *cell, int64_t count, int64_t step) {
    const double w1 = taps->held[0], w2 = taps->held[1], w3 = taps->held[2], w4 = taps->held[3];
    double y1 = cell[-step], y2 = cell[-2 * step], y3 = cell[-3 * step], y4 = cell[-4 * step];
    for (int64_t i = 0; i < count; i++, cell += step, sums += step) {
        double sum = *sums;
        for (int64_t k = taps->far; k < taps->unheld; k++) sum += taps->weights[k] * cell[taps->offsets[k]];
        sum = sum + w4 * y4 + w3 * y3 + w2 * y2 + w1 * y1;
        y4 = y3, y3 = y2, y2 = y1;
        *cell = y1 = sum;
    }
}

#define NAME(name) mps_helix_##name##_portable
#define TARGET
#ifdef __GNUC__
typedef double mps_two_reals __attribute__((vector_size(16), aligned(8), may_alias));
#define REALS mps_two_reals
#define WIDTH 2
#else
#define REALS double
#define WIDTH 1
#endif
#include "helix_loops.h"

#ifdef MPS_X86
typedef double mps_four_reals __attribute__((vector_size(32), aligned(8), may_alias));
#define NAME(name) mps_helix_##name##_avx2
#define TARGET MPS_TARGET_AVX2
#define REALS mps_four_reals
#define WIDTH 4
#include "helix_loops.h"
#endif

static inline const mps_helix_ops *mps_helix_ops_for(int path) {
#ifdef MPS_X86
    if (path != MPS_PORTABLE) return &mps_helix_ops_avx2;
#endif
    return &mps_helix_ops_portable;
}

#endif
