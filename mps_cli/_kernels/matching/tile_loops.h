/* Included by tiles.h once for each vector path, with NAME and TARGET set. Constant arguments of the
   specialized functions leave plain loops over lanes, which the compiler turns into vector code. */

/* The lanes whose sum over the byte plane is at most `limit`. Gives up once every sum is above `stop`. */
TARGET MPS_SPECIALIZED uint64_t NAME(tile)(int measure, int halves, const uint8_t *at, const uint8_t *known,
                                           const mps_code *codes, ptrdiff_t count, uint64_t lanes, uint32_t stop,
                                           uint32_t limit, uint32_t *sums) {
    uint32_t part[MPS_TILE], least = 0;
    for (ptrdiff_t i = 0; i < count; i += MPS_BLOCK) {
        int size = count - i < MPS_BLOCK ? (int)(count - i) : MPS_BLOCK;
        if (!NAME(block)(measure, halves, at, known, codes + i, size, stop - least, part)) return 0;
        if (i)
            for (int lane = 0; lane < 32 * halves; lane++) part[lane] += sums[lane];
        least = UINT32_MAX;
        for (int lane = 0; lane < 32 * halves; lane++) least = part[lane] < least ? part[lane] : least;
        if (least > stop) return 0;
        memcpy(sums, part, 32 * halves * sizeof *part);
    }
    if (least > limit) return 0;
    uint64_t within = 0;
    for (int lane = 0; lane < 32 * halves; lane++) within |= (uint64_t)(sums[lane] <= limit) << lane;
    return lanes & within;
}

#define TILE_LOOP(name, measure)                                                                                    \
    TARGET static uint64_t NAME(name)(const uint8_t *at, const uint8_t *known, const mps_code *codes,               \
                                      ptrdiff_t count, uint64_t lanes, uint32_t stop, uint32_t limit,               \
                                      uint32_t *sums) {                                                             \
        if (known) return NAME(tile)(measure, 2, at, known, codes, count, lanes, stop, limit, sums);                \
        if (lanes >> 32) return NAME(tile)(measure, 2, at, NULL, codes, count, lanes, stop, limit, sums);           \
        return NAME(tile)(measure, 1, at, NULL, codes, count, lanes, stop, limit, sums);                            \
    }
TILE_LOOP(sad_tile, MPS_SAD)
TILE_LOOP(bsad_tile, MPS_BSAD)
TILE_LOOP(ssd_tile, MPS_SSD)
#undef TILE_LOOP

/* The start of the first tile of a row of `span` positions that may hold a perfect match; else `span` or more. */
TARGET static ptrdiff_t NAME(first_fit)(const uint8_t *at, const uint8_t *known, const mps_code *codes,
                                        ptrdiff_t count, ptrdiff_t span) {
    ptrdiff_t x = 0;
    if (known)
        while (x < span && !NAME(fits)(at + x, known + x, codes, count)) x += MPS_TILE;
    else
        while (x < span && !NAME(fits)(at + x, NULL, codes, count)) x += MPS_TILE;
    return x;
}

/* The squared distance from the template to a box in pattern space, or a part of it that is above `limit`. */
TARGET static uint64_t NAME(box)(const uint8_t *least, const uint8_t *most, const mps_segment *segments,
                                 ptrdiff_t count, uint64_t limit) {
    uint64_t total = 0;
    for (const mps_segment *s = segments; s < segments + count && total <= limit; s++) {
        uint8_t d[MPS_SEGMENT];
        int32_t sum = 0;
        for (int i = 0; i < MPS_SEGMENT; i++)
            d[i] = mps_excess(least[s->offset + i], s->high[i]) | mps_excess(s->low[i], most[s->offset + i]);
        for (int i = 0; i < MPS_SEGMENT; i++) sum += (int16_t)d[i] * (int16_t)d[i];
        total += sum;
    }
    return total;
}

/* Sums in double precision, each in the template's own order, so that no score depends on the vector path.
   `met` counts the cells that fell on known ones. Returns 0 once every sum is above `stop`. */
TARGET MPS_SPECIALIZED int NAME(add_up)(const void *at, int item, int measure, int gaps, int lanes,
                                        const mps_cell *cells, ptrdiff_t count, double shift, double stop,
                                        double *sums, double *met) {
    double sum[MPS_GROUP] = {0}, known[MPS_GROUP] = {0};
    for (ptrdiff_t i = 0; i < count;) {
        for (ptrdiff_t end = i + 32 < count ? i + 32 : count; i < end; i++) {
            const double wanted = cells[i].value;
            const ptrdiff_t offset = cells[i].offset;
            MPS_LANE_LOOP for (int lane = 0; lane < lanes; lane++) {
                double value = mps_value(at, item, offset + lane), d = value - wanted;
                double term = measure == MPS_SAD    ? fabs(d)
                              : measure == MPS_BSAD ? (value != wanted ? 1.0 : 0.0)
                              : measure == MPS_SSD  ? d * d
                                                    : (value - shift) * (wanted - shift);
                sum[lane] += gaps ? mps_if_known(value, term) : term;
                if (gaps) known[lane] += mps_if_known(value, 1.0);
            }
        }
        if (measure != MPS_CC) {
            int alive = 0;
            for (int lane = 0; lane < lanes; lane++) alive |= sum[lane] <= stop;
            if (!alive) return 0;
        }
    }
    for (int lane = 0; lane < lanes; lane++) sums[lane] = sum[lane], met[lane] = gaps ? known[lane] : (double)count;
    return 1;
}

/* Both sides are measured from their first shared cell. So a flat window has a variance of exactly 0, and a
   large mean costs no digits. */
TARGET MPS_SPECIALIZED int NAME(correlate)(const void *at, int item, int gaps, int lanes, const mps_cell *cells,
                                           ptrdiff_t count, double *sums, double *met) {
    double a0[MPS_GROUP], b0[MPS_GROUP], n[MPS_GROUP] = {0}, sa[MPS_GROUP] = {0}, sb[MPS_GROUP] = {0};
    double saa[MPS_GROUP] = {0}, sbb[MPS_GROUP] = {0}, sab[MPS_GROUP] = {0}, all_b = 0, all_bb = 0;
    for (int lane = 0; lane < lanes; lane++) {
        ptrdiff_t i = 0;
        while (gaps && i + 1 < count && isnan(mps_value(at, item, cells[i].offset + lane))) i++;
        a0[lane] = mps_value(at, item, cells[i].offset + lane), b0[lane] = cells[i].value;
    }
    for (ptrdiff_t i = 0; i < count; i++) {
        const double wanted = cells[i].value, whole_b = wanted - cells[0].value;
        const ptrdiff_t offset = cells[i].offset;
        all_b += whole_b, all_bb += whole_b * whole_b;
        MPS_LANE_LOOP for (int lane = 0; lane < lanes; lane++) {
            double value = mps_value(at, item, offset + lane), a = value - a0[lane], b = whole_b;
            if (gaps) {
                a = mps_if_known(value, a), b = mps_if_known(value, wanted - b0[lane]);
                n[lane] += mps_if_known(value, 1.0), sb[lane] += b, sbb[lane] += b * b;
            }
            sa[lane] += a, saa[lane] += a * a, sab[lane] += a * b;
        }
    }
    for (int lane = 0; lane < lanes; lane++) {
        double m = gaps ? n[lane] : (double)count, b = gaps ? sb[lane] : all_b, bb = gaps ? sbb[lane] : all_bb;
        double spread = (m * saa[lane] - sa[lane] * sa[lane]) * (m * bb - b * b);
        double r = spread > 0 ? (m * sab[lane] - sa[lane] * b) / sqrt(spread) : 0;
        sums[lane] = r > 1 ? 1 : r < -1 ? -1 : r, met[lane] = m;
    }
    return 1;
}

#define MEASURES(item, gaps, lanes)                                                                                 \
    (measure == MPS_SAD    ? NAME(add_up)(at, item, MPS_SAD, gaps, lanes, cells, count, shift, stop, sums, met)     \
     : measure == MPS_BSAD ? NAME(add_up)(at, item, MPS_BSAD, gaps, lanes, cells, count, shift, stop, sums, met)    \
     : measure == MPS_SSD  ? NAME(add_up)(at, item, MPS_SSD, gaps, lanes, cells, count, shift, stop, sums, met)     \
     : measure == MPS_CC   ? NAME(add_up)(at, item, MPS_CC, gaps, lanes, cells, count, shift, stop, sums, met)      \
                           : NAME(correlate)(at, item, gaps, lanes, cells, count, sums, met))

/* One variable's scores at 1 or 16 positions. `item` is the size of a value: uint8, float or double. */
TARGET static int NAME(exact)(const void *at, int item, int measure, int gaps, int lanes, const mps_cell *cells,
                              ptrdiff_t count, double shift, double stop, double *sums, double *met) {
    if (lanes == 1) return MEASURES(item, gaps, 1);
    if (item == 1) return MEASURES(1, 0, MPS_GROUP);
    if (item == 4) return gaps ? MEASURES(4, 1, MPS_GROUP) : MEASURES(4, 0, MPS_GROUP);
    return gaps ? MEASURES(8, 1, MPS_GROUP) : MEASURES(8, 0, MPS_GROUP);
}

static const mps_match_ops NAME(match) = {
    {NAME(sad_tile), NAME(bsad_tile), NAME(ssd_tile)}, NAME(first_fit), NAME(probe), NAME(between), NAME(box),
    NAME(exact),
};

#undef MEASURES
#undef NAME
#undef TARGET
