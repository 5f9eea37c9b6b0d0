/* Counts a data event's mismatches at 512 positions at once. Plane k holds binary digit k of every position's count. */
#ifndef MPS_MISMATCHES_H
#define MPS_MISMATCHES_H

#include "blocks.h"
#include "hints.h"

enum { MPS_DIGITS = 8, MPS_MOST_COUNTED = (1 << MPS_DIGITS) - 1 };

/* `rows` mark the matches of each of `size` nodes. Of the `valid` positions of block `id`, keep those with the fewest
   mismatches, or with at most `allowed`. Returns 0 if the fewest are more than `bound`, which is at most `size`. */
typedef int (*mps_sift)(const mps_block *const *rows, int size, size_t id, const mps_block *valid, int allowed,
                        int bound, mps_block *kept);

#ifdef __GNUC__
typedef uint64_t mps_part __attribute__((vector_size(32)));
#else
typedef uint64_t mps_part;
#endif

/* Adds the bits `a` and `b` to a digit, and leaves the carry in `a`. */
#define MPS_ADD_TWO(digit, a, b) do { \
    mps_part odd = digit ^ a; a = (digit & a) | (odd & b); digit = odd ^ b; } while (0)

/* Each part of the block is summed over all nodes at once, so that its digits stay in registers. */
MPS_SPECIALIZED void mps_count_mismatches(const mps_block *const *rows, int size, size_t id, mps_block *planes,
                                          int digits) {
    for (size_t at = 0; at < sizeof(mps_block); at += sizeof(mps_part)) {
        mps_part sums[MPS_DIGITS] = {0}, bits[4];
        for (int node = 0; node < size;) {
            if (node + 4 <= size) {
                MPS_UNROLLED for (int i = 0; i < 4; i++) {
                    memcpy(&bits[i], (const char *)(rows[node++] + id) + at, sizeof(mps_part));
                    bits[i] = ~bits[i];
                }
                MPS_ADD_TWO(sums[0], bits[0], bits[1]);
                MPS_ADD_TWO(sums[0], bits[2], bits[3]);
                MPS_ADD_TWO(sums[1], bits[0], bits[2]);
            } else {
                memcpy(&bits[1], (const char *)(rows[node++] + id) + at, sizeof(mps_part));
                bits[0] = sums[1] & sums[0] & ~bits[1];
                sums[1] ^= sums[0] & ~bits[1];
                sums[0] ^= ~bits[1];
            }
            MPS_UNROLLED for (int digit = 2; digit < digits; digit++) {
                sums[digit] ^= bits[0];
                bits[0] &= ~sums[digit];
            }
        }
        MPS_UNROLLED for (int digit = 0; digit < digits; digit++)
            memcpy((char *)(planes + digit) + at, &sums[digit], sizeof(mps_part));
    }
}

/* Mark the `valid` positions whose count is at most `most`, and tell whether there are any. */
MPS_SPECIALIZED int mps_keep_within(const mps_block *planes, int digits, const mps_block *valid, int most,
                                    mps_block *kept) {
    for (size_t at = 0; at < sizeof(mps_block); at += sizeof(mps_part)) {
        mps_part over = {0}, bits;
        for (int digit = 0; digit < digits; digit++) {
            uint64_t is_zero = (uint64_t)(most >> digit & 1) - 1;
            memcpy(&bits, (const char *)(planes + digit) + at, sizeof bits);
            over = (over & bits) | ((over | bits) & is_zero);
        }
        memcpy(&bits, (const char *)valid + at, sizeof bits);
        bits &= ~over;
        memcpy((char *)kept + at, &bits, sizeof bits);
    }
    return mps_any_word(*kept);
}

MPS_SPECIALIZED int mps_sift_any(const mps_block *const *rows, int size, size_t id, const mps_block *valid, int allowed,
                                 int bound, mps_block *kept) {
    mps_block planes[MPS_DIGITS];
    int digits = size < 32 ? 5 : MPS_DIGITS, fewest = bound;
    if (size < 32) mps_count_mismatches(rows, size, id, planes, 5);
    else mps_count_mismatches(rows, size, id, planes, MPS_DIGITS);
    if (!mps_keep_within(planes, digits, valid, bound, kept)) return 0;
    for (mps_block fewer; fewest > allowed && mps_keep_within(planes, digits, valid, --fewest, &fewer);) *kept = fewer;
    return 1;
}

static int mps_sift_portable(const mps_block *const *rows, int size, size_t id, const mps_block *valid, int allowed,
                             int bound, mps_block *kept) {
    return mps_sift_any(rows, size, id, valid, allowed, bound, kept);
}

#ifdef MPS_X86
MPS_TARGET_AVX2 static int mps_sift_avx2(const mps_block *const *rows, int size, size_t id, const mps_block *valid,
                                         int allowed, int bound, mps_block *kept) {
    return mps_sift_any(rows, size, id, valid, allowed, bound, kept);
}
#endif

static inline mps_sift mps_sift_for(int path) {
#ifdef MPS_X86
    if (path != MPS_PORTABLE) return mps_sift_avx2;
#endif
    return mps_sift_portable;
}

#endif
