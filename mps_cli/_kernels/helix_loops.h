/* The body of helix.h, for one vector path. REALS holds WIDTH doubles, and may lie at any address. */

#define AT(cells, i) (((const REALS *)(cells))[i])

/* Cells plus their first `count` taps, for `vectors` vectors of cells. */
#define GATHER(name, vectors)                                                                                  \
    TARGET static inline void NAME(name)(const mps_taps *taps, int64_t count, const double *in, double *out) { \
        REALS sums[vectors];                                                                                   \
        for (int i = 0; i < (vectors); i++) sums[i] = AT(in, i);                                               \
        for (int64_t k = 0; k < count; k++) {                                                                  \
            const double weight = taps->weights[k], *cells = in + taps->offsets[k];                            \
            for (int i = 0; i < (vectors); i++) sums[i] += weight * AT(cells, i);                              \
        }                                                                                                      \
        for (int i = 0; i < (vectors); i++) ((REALS *)out)[i] = sums[i];                                       \
    }
GATHER(gather_long, 8) /* eight sums hide the latency of an addition, and still fit in registers */
GATHER(gather_short, MPS_HELIX_SHORT / WIDTH)

/* At least `cells` sums, and at most a block of them. */
TARGET static inline void NAME(gather)(
    const mps_taps *taps, int64_t count, const double *in, double *out, int64_t cells) {
    if (cells <= MPS_HELIX_SHORT)
        NAME(gather_short)(taps, count, in, out);
    else
        for (int64_t i = 0; i < cells; i += 8 * WIDTH) NAME(gather_long)(taps, count, in + i, out + i);
}

TARGET static void NAME(convolve)(const mps_taps *taps, const double *in, double *out, int64_t start, int64_t stop) {
    double sums[MPS_HELIX_BLOCK];
    for (int64_t at = start; at < stop; at += MPS_HELIX_BLOCK) {
        int64_t cells = stop - at < MPS_HELIX_BLOCK ? stop - at : MPS_HELIX_BLOCK;
        if (at < taps->low || at > taps->high) {
            for (int64_t i = at; i < at + cells; i++) out[i] = mps_end_cell(taps, in, i);
        } else if (cells == MPS_HELIX_BLOCK) {
            NAME(gather)(taps, taps->count, in + at, out + at, MPS_HELIX_BLOCK);
        } else {
            NAME(gather)(taps, taps->count, in + at, sums, cells);
            memcpy(out + at, sums, (size_t)cells * sizeof(double));
        }
    }
}

/* In place. The weights come negated, and an adjoint runs from the last cell to the first. */
TARGET static void NAME(divide)(const mps_taps *taps, double *cells, int64_t start, int64_t stop) {
    double sums[MPS_HELIX_BLOCK];
    for (int64_t left = stop - start; left > 0; left -= MPS_HELIX_BLOCK) {
        int64_t count = left < MPS_HELIX_BLOCK ? left : MPS_HELIX_BLOCK;
        int64_t at = taps->is_adjoint ? start + left - count : stop - left;
        if (at < taps->low || at > taps->high) {
            for (int64_t i = 0; i < count; i++) {
                int64_t cell = taps->is_adjoint ? at + count - 1 - i : at + i;
                cells[cell] = mps_end_cell(taps, cells, cell);
            }
            continue;
        }
        NAME(gather)(taps, taps->far, cells + at, sums, count);
        if (taps->is_adjoint)
            mps_recur(taps, sums + count - 1, cells + at + count - 1, count, -1);
        else
            mps_recur(taps, sums, cells + at, count, 1);
    }
}

TARGET static double NAME(dot)(const double *a, const double *b, int64_t count) {
    REALS sums[MPS_HELIX_SUMS / WIDTH];
    double lanes[MPS_HELIX_SUMS] = {0}, rest = 0;
    int64_t at = 0;
    for (int i = 0; i < MPS_HELIX_SUMS / WIDTH; i++) sums[i] = AT(lanes, i);
    for (; at + MPS_HELIX_SUMS <= count; at += MPS_HELIX_SUMS)
        for (int i = 0; i < MPS_HELIX_SUMS / WIDTH; i++) sums[i] += AT(a + at, i) * AT(b + at, i);
    for (; at < count; at++) rest += a[at] * b[at];
    for (int i = 0; i < 4 / WIDTH; i++)
        ((REALS *)lanes)[i] = (sums[i] + sums[i + 4 / WIDTH]) + (sums[i + 8 / WIDTH] + sums[i + 12 / WIDTH]);
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]) + rest;
}

static const mps_helix_ops NAME(ops) = {NAME(convolve), NAME(divide), NAME(dot)};

#undef AT
#undef GATHER
#undef NAME
#undef TARGET
#undef REALS
#undef WIDTH
