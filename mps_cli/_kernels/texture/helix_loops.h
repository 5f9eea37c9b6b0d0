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

/* Convolves `in` into `out`; or, if they are one array, recurs in place, and then an adjoint runs backward.
   Short runs that lie in one block share its sums. */
TARGET static void NAME(filter)(
    const mps_taps *taps, const int64_t *runs, int64_t count, const double *in, double *out) {
    const int recurs = in == out, backward = recurs && taps->is_adjoint;
    const int64_t gathered = recurs ? taps->far : taps->count;
    double sums[MPS_HELIX_BLOCK];
    int64_t first = 0, last = 0; /* the cells that `sums` holds */
    for (int64_t i = 0; i < count; i++) {
        const int64_t *run = runs + 2 * (backward ? count - 1 - i : i);
        int64_t start = run[0], stop = run[1];
        while (start < stop) {
            const int64_t at = backward ? stop - 1 : start;
            if (at < first || at >= last) {
                const int64_t next = i + 1 == count ? MPS_HELIX_BLOCK : backward ? stop - run[-1] : run[2] - start;
                const int is_short = stop - start <= MPS_HELIX_SHORT && next >= MPS_HELIX_BLOCK;
                const int64_t width = is_short ? MPS_HELIX_SHORT : MPS_HELIX_BLOCK;
                first = backward ? stop - width : start;
                last = first + width;
                if (first < taps->low || last > taps->high) {
                    out[at] = mps_end_cell(taps, in, at);
                    first = last = 0;
                    start += !backward, stop -= backward;
                    continue;
                }
                if (is_short)
                    NAME(gather_short)(taps, gathered, in + first, sums);
                else
                    for (int part = 0; part < MPS_HELIX_BLOCK; part += 8 * WIDTH)
                        NAME(gather_long)(taps, gathered, in + first + part, sums + part);
            }
            const int64_t cells =
                backward ? stop - (start > first ? start : first) : (stop < last ? stop : last) - start;
            if (backward)
                mps_recur(taps, sums + (at - first), out + at, cells, -1);
            else if (recurs)
                mps_recur(taps, sums + (at - first), out + at, cells, 1);
            else if (cells == MPS_HELIX_BLOCK)
                memcpy(out + at, sums, sizeof sums);
            else
                memcpy(out + at, sums + (at - first), (size_t)cells * sizeof(double));
            start += backward ? 0 : cells, stop -= backward ? cells : 0;
        }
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

static const mps_helix_ops NAME(ops) = {NAME(filter), NAME(dot)};

#undef AT
#undef GATHER
#undef NAME
#undef TARGET
#undef REALS
#undef WIDTH
