/* The exact search for the contexts nearest to a query. A context is a block's patch and boundary, a bit a voxel. */
#ifndef MPS_CONTEXTS_H
#define MPS_CONTEXTS_H

#include "cpu.h"
#include "hints.h"

enum { MPS_FAN = 8, MPS_LEAF = 32, MPS_MOST_NEIGHBOURS = 32, MPS_CONTEXT_BITS = 61, MPS_AHEAD = 8 };

/* For each child: the voxels that are 1, and 0, in all of its contexts, and a link. A link is `first | size << 32`:
   a run of contexts, or node `first` if `size` is 0. An unused child has both masks full, so it is never near. */
typedef struct { uint64_t ones[MPS_FAN], zeros[MPS_FAN], links[MPS_FAN]; } mps_node;

typedef struct {
    const mps_node *nodes;
    const uint64_t *contexts;
    const uint32_t *starts; /* context i has starts[i + 1] - starts[i] blocks */
    uint64_t *now, *later;  /* each has room for every link of the tree, and one more */
} mps_tree;

typedef struct { int distance; uint32_t count, context; } mps_neighbour;

/* The `wanted` best so far, of which none is more than `reach` behind the first. Nothing beyond `limit` can enter. */
typedef struct {
    int size, wanted, reach, limit;
    mps_neighbour best[MPS_MOST_NEIGHBOURS];
} mps_ranking;

static inline int mps_precedes(mps_neighbour a, mps_neighbour b) {
    if (a.distance != b.distance) return a.distance < b.distance;
    return a.count != b.count ? a.count > b.count : a.context < b.context;
}

static inline void mps_offer(mps_ranking *r, const mps_tree *tree, uint32_t context, int distance) {
    mps_neighbour offered = {distance, tree->starts[context + 1] - tree->starts[context], context};
    int i = r->size;
    if (i < r->wanted) r->size++;
    else if (!mps_precedes(offered, r->best[--i])) return;
    for (; i > 0 && mps_precedes(offered, r->best[i - 1]); i--) r->best[i] = r->best[i - 1];
    r->best[i] = offered;
    int limit = r->best[0].distance ? r->best[0].distance + r->reach : 0; /* an exact fit stands alone */
    while (r->best[r->size - 1].distance > limit) r->size--;
    if (r->size == r->wanted) limit = r->best[r->size - 1].distance;
    if (limit < r->limit) r->limit = limit;
}

/* The bodies below are compiled into each path, which decides how bits are counted. */
MPS_SPECIALIZED void mps_scan_body(const mps_tree *tree, size_t start, size_t stop, uint64_t query, mps_ranking *r) {
    const uint64_t *contexts = tree->contexts;
    int limit = r->limit;
    for (size_t i = start; i < stop; i++) {
        int distance = mps_popcount(query ^ contexts[i]);
        if (distance <= limit) {
            mps_offer(r, tree, (uint32_t)i, distance);
            limit = r->limit;
        }
    }
}

MPS_SPECIALIZED void mps_fetch(const mps_tree *tree, uint64_t link) {
    uint32_t first = (uint32_t)link, size = (uint8_t)(link >> 32);
    const char *start = size ? (const char *)(tree->contexts + first) : (const char *)(tree->nodes + first);
    size_t last = size ? 8 * (size - 1) : sizeof(mps_node) - 1;
    mps_prefetch(start);
    mps_prefetch(start + last / 3);
    mps_prefetch(start + 2 * last / 3);
    mps_prefetch(start + last);
}

/* Widens the radius a voxel at a time. Links wait in `later` with their least distance in the top byte.
   Lists grow without branches, and are walked breadth first so that their cache misses overlap. */
MPS_SPECIALIZED void mps_search_body(const mps_tree *tree, uint32_t roots, uint64_t query, mps_ranking *r) {
    uint64_t *now = tree->now, *later = tree->later;
    size_t waiting = 0;
    for (uint32_t root = 0; roots >> root; root++)
        if (roots >> root & 1) later[waiting++] = root;
    for (uint64_t radius = 0; radius <= (uint64_t)r->limit; radius++) {
        size_t due = 0, kept = 0, fetched = 0;
        for (size_t i = 0; i < waiting; i++) {
            uint64_t link = now[due] = later[kept] = later[i], least = link >> 56;
            due += least <= radius;
            kept += (least > radius) & (least <= (uint64_t)r->limit);
        }
        waiting = kept;
        for (size_t i = 0; i < due; i++) {
            for (; fetched < due && fetched <= i + MPS_AHEAD; fetched++) mps_fetch(tree, now[fetched]);
            size_t first = (uint32_t)now[i], size = (uint8_t)(now[i] >> 32);
            if (size) {
                mps_scan_body(tree, first, first + size, query, r);
                continue;
            }
            const mps_node *node = tree->nodes + first;
            uint64_t limit = r->limit;
            for (int child = 0; child < MPS_FAN; child++) {
                uint64_t least = mps_popcount((node->ones[child] & ~query) | (node->zeros[child] & query));
                now[due] = later[waiting] = node->links[child] | least << 56;
                due += least <= radius;
                waiting += (least > radius) & (least <= limit);
            }
        }
    }
}

#ifdef MPS_X86
MPS_TARGET_AVX2 static inline void mps_scan_avx2(const mps_tree *t, size_t i, size_t j, uint64_t q, mps_ranking *r) {
    mps_scan_body(t, i, j, q, r);
}
MPS_TARGET_AVX2 static inline void mps_search_avx2(const mps_tree *t, uint32_t roots, uint64_t q, mps_ranking *r) {
    mps_search_body(t, roots, q, r);
}
#else
#define mps_scan_avx2 mps_scan_body
#define mps_search_avx2 mps_search_body
#endif

/* Offers every context from `start` to `stop`. */
static inline void mps_scan(int path, const mps_tree *tree, size_t start, size_t stop, uint64_t query, mps_ranking *r) {
    if (path == MPS_PORTABLE) mps_scan_body(tree, start, stop, query, r);
    else mps_scan_avx2(tree, start, stop, query, r);
}

/* Ranks the contexts under the nodes whose bits are set in `roots`. */
static inline void mps_search(int path, const mps_tree *tree, uint32_t roots, uint64_t query, mps_ranking *r) {
    if (path == MPS_PORTABLE) mps_search_body(tree, roots, query, r);
    else mps_search_avx2(tree, roots, query, r);
}

#endif
