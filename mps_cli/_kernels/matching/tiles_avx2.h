/* The AVX2 twins of the portable byte loops in tiles.h. */
#define MPS_LOAD(address) _mm256_loadu_si256((const __m256i *)(address))
#define MPS_STORE(address, v) _mm256_storeu_si256((__m256i *)(address), v)

MPS_TARGET_AVX2 MPS_SPECIALIZED __m256i mps_outside_avx2(const uint8_t *at, const uint8_t *known,
                                                         const mps_code *code, int half) {
    __m256i value = MPS_LOAD(at + code->offset + 32 * half);
    __m256i d = _mm256_or_si256(_mm256_subs_epu8(value, _mm256_set1_epi32((int)code->high)),
                                _mm256_subs_epu8(_mm256_set1_epi32((int)code->low), value));
    return known ? _mm256_and_si256(d, MPS_LOAD(known + code->offset + 32 * half)) : d;
}

/* Four vectors that hold positions 0-3, 4-7, 8-11 and 12-15 in their lower halves, and 16 more in the upper. */
MPS_TARGET_AVX2 MPS_SPECIALIZED void mps_store_quarters(uint32_t *part, __m256i a, __m256i b, __m256i c, __m256i d) {
    MPS_STORE(part, _mm256_permute2x128_si256(a, b, 0x20));
    MPS_STORE(part + 8, _mm256_permute2x128_si256(c, d, 0x20));
    MPS_STORE(part + 16, _mm256_permute2x128_si256(a, b, 0x31));
    MPS_STORE(part + 24, _mm256_permute2x128_si256(c, d, 0x31));
}

MPS_TARGET_AVX2 MPS_SPECIALIZED void mps_store_words(uint32_t *part, __m256i low, __m256i high) {
    const __m256i zero = _mm256_setzero_si256();
    mps_store_quarters(part, _mm256_unpacklo_epi16(low, zero), _mm256_unpackhi_epi16(low, zero),
                       _mm256_unpacklo_epi16(high, zero), _mm256_unpackhi_epi16(high, zero));
}

MPS_TARGET_AVX2 MPS_SPECIALIZED int mps_bsad_avx2(int halves, const uint8_t *at, const uint8_t *known,
                                                  const mps_code *codes, int count, uint32_t stop, uint32_t *part) {
    const __m256i zero = _mm256_setzero_si256(), stops = _mm256_set1_epi8((char)(stop < 255 ? stop : 255));
    __m256i equal[2] = {zero, zero}, unequal[2] = {zero, zero};
    for (int i = 0; i < count;) {
        for (int end = i + MPS_STEP < count ? i + MPS_STEP : count; i < end; i++)
            for (int h = 0; h < halves; h++) {
                ptrdiff_t offset = codes[i].offset + 32 * h;
                __m256i same = _mm256_cmpeq_epi8(MPS_LOAD(at + offset), _mm256_set1_epi32((int)codes[i].low));
                if (known) same = _mm256_or_si256(same, _mm256_cmpeq_epi8(MPS_LOAD(known + offset), zero));
                equal[h] = _mm256_sub_epi8(equal[h], same);
            }
        for (int h = 0; h < halves; h++) unequal[h] = _mm256_sub_epi8(_mm256_set1_epi8((char)i), equal[h]);
        __m256i least = _mm256_min_epu8(unequal[0], unequal[halves - 1]);
        if (!_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_subs_epu8(least, stops), zero))) return 0;
    }
    for (int h = 0; h < halves; h++)
        mps_store_words(part + 32 * h, _mm256_unpacklo_epi8(unequal[h], zero), _mm256_unpackhi_epi8(unequal[h], zero));
    return 1;
}

/* Pairs of bytes are summed as words. Taking the odd bytes' own sum back out leaves that of the even ones. */
MPS_TARGET_AVX2 MPS_SPECIALIZED int mps_sad_avx2(int halves, const uint8_t *at, const uint8_t *known,
                                                 const mps_code *codes, int count, uint32_t stop, uint32_t *part) {
    const __m256i zero = _mm256_setzero_si256(), stops = _mm256_set1_epi16((short)(stop < 65535 ? stop : 65535));
    __m256i both[2] = {zero, zero}, odd[2] = {zero, zero}, even[2] = {zero, zero};
    for (int i = 0; i < count;) {
        for (int end = i + MPS_STEP < count ? i + MPS_STEP : count; i < end; i++)
            for (int h = 0; h < halves; h++) {
                __m256i d = mps_outside_avx2(at, known, codes + i, h);
                both[h] = _mm256_add_epi16(both[h], d);
                odd[h] = _mm256_add_epi16(odd[h], _mm256_srli_epi16(d, 8));
            }
        __m256i least = odd[0];
        for (int h = 0; h < halves; h++) {
            even[h] = _mm256_sub_epi16(both[h], _mm256_slli_epi16(odd[h], 8));
            least = _mm256_min_epu16(least, _mm256_min_epu16(even[h], odd[h]));
        }
        if (!_mm256_movemask_epi8(_mm256_cmpeq_epi16(_mm256_subs_epu16(least, stops), zero))) return 0;
    }
    for (int h = 0; h < halves; h++)
        mps_store_words(part + 32 * h, _mm256_unpacklo_epi16(even[h], odd[h]), _mm256_unpackhi_epi16(even[h], odd[h]));
    return 1;
}

/* Interleaves two cells' differences, so that one multiply-add squares and sums both. */
MPS_TARGET_AVX2 MPS_SPECIALIZED void mps_add_squares(__m256i *sums, __m256i a, __m256i b) {
    const __m256i zero = _mm256_setzero_si256();
    __m256i low = _mm256_unpacklo_epi8(a, b), high = _mm256_unpackhi_epi8(a, b);
    __m256i pairs[4] = {_mm256_unpacklo_epi8(low, zero), _mm256_unpackhi_epi8(low, zero),
                        _mm256_unpacklo_epi8(high, zero), _mm256_unpackhi_epi8(high, zero)};
    for (int q = 0; q < 4; q++) sums[q] = _mm256_add_epi32(sums[q], _mm256_madd_epi16(pairs[q], pairs[q]));
}

MPS_TARGET_AVX2 MPS_SPECIALIZED int mps_ssd_avx2(int halves, const uint8_t *at, const uint8_t *known,
                                                 const mps_code *codes, int count, uint32_t stop, uint32_t *part) {
    const __m256i zero = _mm256_setzero_si256();
    const int is_limited = stop < 255u * 255u * MPS_BLOCK, step = is_limited ? MPS_STEP : MPS_BLOCK;
    __m256i sums[8] = {zero, zero, zero, zero, zero, zero, zero, zero};
    if (count % 2) {
        count--;
        for (int h = 0; h < halves; h++)
            mps_add_squares(sums + 4 * h, mps_outside_avx2(at, known, codes + count, h), zero);
    }
    for (int i = 0; i < count;) {
        for (int end = i + step < count ? i + step : count; i < end; i += 2)
            for (int h = 0; h < halves; h++)
                mps_add_squares(sums + 4 * h, mps_outside_avx2(at, known, codes + i, h),
                                mps_outside_avx2(at, known, codes + i + 1, h));
        __m256i least = sums[0];
        for (int q = 1; q < 4 * halves; q++) least = _mm256_min_epi32(least, sums[q]);
        if (is_limited && _mm256_movemask_epi8(_mm256_cmpgt_epi32(least, _mm256_set1_epi32((int)stop))) == -1) return 0;
    }
    for (int h = 0; h < halves; h++)
        mps_store_quarters(part + 32 * h, sums[4 * h], sums[4 * h + 1], sums[4 * h + 2], sums[4 * h + 3]);
    return 1;
}

MPS_TARGET_AVX2 MPS_SPECIALIZED int mps_block_avx2(int measure, int halves, const uint8_t *at, const uint8_t *known,
                                                   const mps_code *codes, int count, uint32_t stop, uint32_t *part) {
    if (measure == MPS_BSAD) return mps_bsad_avx2(halves, at, known, codes, count, stop, part);
    if (measure == MPS_SAD) return mps_sad_avx2(halves, at, known, codes, count, stop, part);
    return mps_ssd_avx2(halves, at, known, codes, count, stop, part);
}

MPS_TARGET_AVX2 MPS_SPECIALIZED int mps_fits_avx2(const uint8_t *at, const uint8_t *known, const mps_code *codes,
                                                  ptrdiff_t count) {
    const __m256i zero = _mm256_setzero_si256();
    __m256i misses[2] = {zero, zero};
    for (ptrdiff_t i = 0; i < count; i += 2) {
        const mps_code *next = codes + (i + 1 < count ? i + 1 : i);
        for (int h = 0; h < 2; h++)
            misses[h] = _mm256_or_si256(misses[h], _mm256_or_si256(mps_outside_avx2(at, known, codes + i, h),
                                                                   mps_outside_avx2(at, known, next, h)));
        if (!_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_min_epu8(misses[0], misses[1]), zero))) return 0;
    }
    return 1;
}

MPS_TARGET_AVX2 static int mps_probe_avx2(const uint8_t *at, const uint8_t *known, const mps_code *codes, int count,
                                          int cap) {
    const __m256i zero = _mm256_setzero_si256(), caps = _mm256_set1_epi8((char)cap);
    __m256i sums[2] = {zero, zero};
    for (int i = 0; i < count; i++)
        for (int h = 0; h < 2; h++) {
            __m256i d = mps_outside_avx2(at, NULL, codes + i, h);
            if (known) d = _mm256_or_si256(d, _mm256_cmpeq_epi8(MPS_LOAD(known + codes[i].offset + 32 * h), zero));
            sums[h] = _mm256_adds_epu8(sums[h], _mm256_min_epu8(d, caps));
        }
    __m256i both = _mm256_min_epu8(sums[0], sums[1]);
    __m128i least = _mm_min_epu8(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
    return _mm_cvtsi128_si32(_mm_minpos_epu16(_mm_min_epu8(least, _mm_srli_epi16(least, 8)))) & 255;
}

MPS_TARGET_AVX2 static uint64_t mps_between_avx2(const float *values, float low, float high) {
    uint64_t lanes = 0;
    for (int lane = 0; lane < MPS_TILE; lane += 8) {
        __m256 v = _mm256_loadu_ps(values + lane);
        __m256 inside = _mm256_and_ps(_mm256_cmp_ps(v, _mm256_set1_ps(low), _CMP_GE_OQ),
                                      _mm256_cmp_ps(v, _mm256_set1_ps(high), _CMP_LE_OQ));
        lanes |= (uint64_t)_mm256_movemask_ps(inside) << lane;
    }
    return lanes;
}

#undef MPS_LOAD
#undef MPS_STORE
