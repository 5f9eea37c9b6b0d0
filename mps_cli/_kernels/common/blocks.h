/* Loops over 512-bit blocks, compiled once for each vector path. One bit of a block stands for one pattern. */
#ifndef MPS_BLOCKS_H
#define MPS_BLOCKS_H

#include <string.h>

#include "cpu.h"

typedef struct { uint64_t word[8]; } mps_block;

/* The blocks that still hold a matching pattern, in the order they were given, and which of their patterns match. */
typedef struct {
    size_t size;
    uint32_t *ids;
    mps_block *bits;
} mps_survivors;

typedef struct {
    void (*start)(const mps_block *const *rows, const mps_survivors *from, mps_survivors *to);
    void (*narrow)(const mps_block *const *rows, const mps_survivors *from, mps_survivors *to);
    void (*narrow_far)(const mps_block *const *rows, const mps_survivors *from, mps_survivors *to);
    uint64_t (*count_weighted)(const mps_block *bits, const mps_block *plane, const mps_block *end);
    void (*pack)(const uint8_t *const *cells, int count, int bits, int width, uint32_t *words, uint32_t *hashes);
    void (*transpose)(uint32_t *matrix);
    uint64_t (*spell)(const mps_block *digits, int bits, int categories, mps_block *row, size_t stride);
} mps_block_ops;

/* Rows may start at any byte. */
static inline mps_block mps_load_words(const void *bytes) {
    mps_block block;
    memcpy(&block, bytes, sizeof block);
    return block;
}

static inline mps_block mps_and_words(mps_block a, mps_block b) {
    for (int i = 0; i < 8; i++) a.word[i] &= b.word[i];
    return a;
}

static inline int mps_any_word(mps_block a) {
    uint64_t any = 0;
    for (int i = 0; i < 8; i++) any |= a.word[i];
    return any != 0;
}

#define NAME(name) mps_##name##_portable
#define TARGET
#define VECTOR mps_block
#define LOAD mps_load_words
#define STORE(block, v) (*(block) = (v))
#define AND mps_and_words
#define ANY mps_any_word
#ifdef __GNUC__
typedef uint32_t mps_four_lanes __attribute__((vector_size(16)));
#define LANES mps_four_lanes
#define WIDEN(bytes) ((LANES){(bytes)[0], (bytes)[1], (bytes)[2], (bytes)[3]})
#else
#define LANES uint32_t
#define WIDEN(bytes) (*(bytes))
#endif
#include "block_loops.h"

#ifdef MPS_X86
typedef struct { __m256i low, high; } mps_halves;
typedef uint32_t mps_eight_lanes __attribute__((vector_size(32)));

#define NAME(name) mps_##name##_avx2
#define TARGET MPS_TARGET_AVX2
#define VECTOR mps_halves
#define LOAD(block) \
    ((mps_halves){_mm256_loadu_si256((const __m256i *)(block)), _mm256_loadu_si256((const __m256i *)(block) + 1)})
#define STORE(block, v) \
    (_mm256_storeu_si256((__m256i *)(block), (v).low), _mm256_storeu_si256((__m256i *)(block) + 1, (v).high))
#define AND(a, b) ((mps_halves){_mm256_and_si256((a).low, (b).low), _mm256_and_si256((a).high, (b).high)})
#define ANY(v) (!_mm256_testz_si256(_mm256_or_si256((v).low, (v).high), _mm256_set1_epi8(-1)))
#define LANES mps_eight_lanes
#define WIDEN(bytes) ((LANES)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(bytes))))
#include "block_loops.h"

#define NAME(name) mps_##name##_avx512
#define TARGET MPS_TARGET_AVX512
#define VECTOR __m512i
#define LOAD(block) _mm512_loadu_si512(block)
#define STORE(block, v) _mm512_storeu_si512(block, v)
#define AND _mm512_and_si512
#define ANY(v) (_mm512_test_epi64_mask(v, v) != 0)
#define LANES mps_eight_lanes
#define WIDEN(bytes) ((LANES)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(bytes))))
#include "block_loops.h"
#endif

static inline const mps_block_ops *mps_block_ops_for(int path) {
#ifdef MPS_X86
    if (path == MPS_AVX512) return &mps_ops_avx512;
    if (path == MPS_AVX2) return &mps_ops_avx2;
#endif
    return &mps_ops_portable;
}

#endif
