from libc.stdint cimport uint32_t, uint64_t


cdef extern from "contexts.h" nogil:
    enum:
        FAN "MPS_FAN"
        LEAF "MPS_LEAF"
        MOST_NEIGHBOURS "MPS_MOST_NEIGHBOURS"
        CONTEXT_BITS "MPS_CONTEXT_BITS"

    ctypedef struct Node "mps_node":
        uint64_t ones[FAN]
        uint64_t zeros[FAN]
        uint64_t links[FAN]

    ctypedef struct Tree "mps_tree":
        const Node *nodes
        const uint64_t *contexts
        const uint32_t *starts
        uint64_t *now
        uint64_t *later

    ctypedef struct Neighbour "mps_neighbour":
        int distance
        uint32_t count
        uint32_t context

    ctypedef struct Ranking "mps_ranking":
        int size
        int wanted
        int reach
        int limit
        Neighbour best[MOST_NEIGHBOURS]

    void scan "mps_scan"(int simd_path, const Tree *tree, size_t start, size_t stop, uint64_t query, Ranking *ranking)
    void search "mps_search"(int simd_path, const Tree *tree, uint32_t roots, uint64_t query, Ranking *ranking)


cdef enum:
    CLASSES = 4


cdef class Finder:
    cdef Tree tree
    cdef const uint32_t[::1] class_starts
    cdef object arrays
    cdef int side, simd_path, wanted, reach
    cdef bint uses_classes

    cdef void find(self, uint64_t query, Ranking *ranking, bint by_scan) noexcept nogil
