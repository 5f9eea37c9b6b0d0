from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef extern from "blocks.h" nogil:
    ctypedef struct Block "mps_block":
        uint64_t word[8]

    ctypedef struct Survivors "mps_survivors":
        size_t size
        uint32_t *ids
        Block *bits

    ctypedef struct BlockOps "mps_block_ops":
        void (*start)(const Block **rows, const Survivors *source, Survivors *to) noexcept nogil
        void (*narrow)(const Block **rows, const Survivors *source, Survivors *to) noexcept nogil
        void (*narrow_far)(const Block **rows, const Survivors *source, Survivors *to) noexcept nogil
        uint64_t (*count_weighted)(const Block *bits, const Block *plane, const Block *end) noexcept nogil
        void (*pack)(const uint8_t **cells, int count, int bits, int width, uint32_t *words,
                     uint32_t *hashes) noexcept nogil
        void (*transpose)(uint32_t *matrix) noexcept nogil
        uint64_t (*spell)(const Block *digits, int bits, int categories, Block *row, size_t stride) noexcept nogil

    const BlockOps *block_ops "mps_block_ops_for"(int simd_path)
