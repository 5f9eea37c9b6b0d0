/* The body of one vector path. blocks.h includes it once for each, with the macros at the bottom defined. */

/* Which blocks survive is unpredictable, so each is stored and then kept or overwritten, without a branch. */
#define FILTER(first)                                                                                  \
    const mps_block *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3];                            \
    const uint32_t *ids = from->ids;                                                                   \
    uint32_t *kept_ids = to->ids;                                                                      \
    mps_block *kept_bits = to->bits;                                                                   \
    size_t kept = 0;                                                                                   \
    for (size_t i = 0, size = from->size; i < size; i++) {                                             \
        size_t id = ids[i];                                                                            \
        VECTOR ab = AND(LOAD(a + id), LOAD(b + id)), cd = AND(LOAD(c + id), LOAD(d + id));             \
        VECTOR all = AND(ab, cd), match = first;                                                       \
        STORE(kept_bits + kept, match);                                                                \
        kept_ids[kept] = (uint32_t)id;                                                                 \
        kept += ANY(match);                                                                            \
    }                                                                                                  \
    to->size = kept;

/* Keep the patterns of the blocks `from->ids` that are set in all four rows. */
TARGET static void NAME(start)(const mps_block *const *rows, const mps_survivors *from, mps_survivors *to) {
    FILTER(all)
}

/* The same, for patterns that are also set in `from->bits`. */
TARGET static void NAME(narrow)(const mps_block *const *rows, const mps_survivors *from, mps_survivors *to) {
    const mps_block *bits = from->bits;
    FILTER(AND(all, LOAD(bits + i)))
}

/* The same for eight rows. While most blocks survive, that spares storing and reading them between two passes. */
TARGET static void NAME(narrow_far)(const mps_block *const *rows, const mps_survivors *from, mps_survivors *to) {
    const mps_block *bits = from->bits, *e = rows[4], *f = rows[5], *g = rows[6], *h = rows[7];
    FILTER(AND(AND(all, LOAD(bits + i)), AND(AND(LOAD(e + id), LOAD(f + id)), AND(LOAD(g + id), LOAD(h + id)))))
}

/* The summed counts of the patterns set in `bits`. Plane k holds bit k of every pattern's count. */
TARGET static uint64_t NAME(count_weighted)(const mps_block *bits, const mps_block *plane, const mps_block *end) {
    uint64_t total = 0;
    while (end-- != plane) {
        uint64_t ones = 0;
        for (int i = 0; i < 8; i++) ones += mps_popcount(bits->word[i] & end->word[i]);
        total = 2 * total + ones;
    }
    return total;
}

/* For each x, join cells[0][x], cells[1][x], ... into one word from its top bit down, and stir that into
   hashes[x]. `width` may be rounded up to a multiple of 32. */
TARGET static void NAME(pack)(const uint8_t *const *cells, int count, int bits, int width, uint32_t *words,
                              uint32_t *hashes) {
    enum { STEP = sizeof(LANES) / 4 };
    for (int x = 0; x < width; x += 4 * STEP) {
        LANES word[4] = {0};
        for (int node = 0; node < count; node++)
            for (int i = 0; i < 4; i++) word[i] = word[i] << bits | WIDEN(cells[node] + x + i * STEP);
        for (int i = 0; i < 4; i++) {
            LANES full = word[i] << (32 - bits * count), hash;
            memcpy(words + x + i * STEP, &full, sizeof full);
            memcpy(&hash, hashes + x + i * STEP, sizeof hash);
            hash ^= full;
            hash = (hash ^ hash >> 16) * 0x9e3779b1u;
            hash = (hash ^ hash >> 15) * 0x85ebca6bu;
            memcpy(hashes + x + i * STEP, &hash, sizeof hash);
        }
    }
}

/* Transpose 16 interleaved 32 x 32 bit matrices: bit j of matrix[16 i + lane] becomes bit i of
   matrix[16 j + lane]. 512 words go in; 32 blocks come out, one for each bit of the words. */
TARGET static void NAME(transpose)(uint32_t *matrix) {
    uint32_t mask = 0xffffu;
    for (int span = 16; span; span >>= 1, mask ^= mask << span)
        for (int i = 0; i < 32; i = (i + span + 1) & ~span)
            for (size_t lane = 0; lane < 16; lane += sizeof(LANES) / 4) {
                LANES low, high;
                memcpy(&low, matrix + 16 * i + lane, sizeof low);
                memcpy(&high, matrix + 16 * (i + span) + lane, sizeof high);
                LANES swap = (low >> span ^ high) & mask;
                low ^= swap << span;
                high ^= swap;
                memcpy(matrix + 16 * i + lane, &low, sizeof low);
                memcpy(matrix + 16 * (i + span) + lane, &high, sizeof high);
            }
}

/* For each code from 1, mark in a row of its own the patterns whose binary digits spell it. Bit c - 1 of the result
   tells whether code c has any. The rows are far apart, so their next blocks are fetched early. */
TARGET static uint64_t NAME(spell)(const mps_block *digits, int bits, int categories, mps_block *row, size_t stride) {
    enum { PARTS = sizeof(mps_block) / sizeof(LANES) };
    uint64_t found = 0;
    for (int code = 1; code <= categories; code++, row += stride) {
        LANES match[PARTS], digit;
        memset(match, 255, sizeof match);
        for (int bit = 0; bit < bits; bit++)
            for (int i = 0; i < PARTS; i++) {
                memcpy(&digit, (const char *)(digits + bit) + i * sizeof digit, sizeof digit);
                match[i] &= digit ^ ((uint32_t)(code >> bit & 1) - 1);
            }
        for (int i = 0; i < PARTS; i++) memcpy((char *)row + i * sizeof digit, match + i, sizeof digit);
        VECTOR marks = LOAD(row);
        found |= (uint64_t)ANY(marks) << (code - 1);
        mps_prefetch(row + 1);
    }
    return found;
}

static const mps_block_ops NAME(ops) = {
    NAME(start), NAME(narrow), NAME(narrow_far), NAME(count_weighted), NAME(pack), NAME(transpose), NAME(spell),
};

#undef FILTER
#undef NAME
#undef TARGET
#undef VECTOR
#undef LOAD
#undef STORE
#undef AND
#undef ANY
#undef LANES
#undef WIDEN
