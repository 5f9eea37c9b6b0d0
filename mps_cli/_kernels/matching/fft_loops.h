/* Included by fft.h once for each vector path, with NAME, TARGET and VECTOR set. */
#define WIDTH ((int)(sizeof(VECTOR) / sizeof(float)))
#define COMPLEX NAME(complex)

typedef struct { VECTOR re, im; } COMPLEX;

TARGET MPS_SPECIALIZED COMPLEX NAME(fetch)(const float *re, const float *im) {
    COMPLEX z;
    memcpy(&z.re, re, sizeof z.re), memcpy(&z.im, im, sizeof z.im);
    return z;
}

TARGET MPS_SPECIALIZED void NAME(butterfly)(int back, COMPLEX *a, COMPLEX *b, COMPLEX r) {
    if (back) {
        COMPLEX d = {a->re - b->re, a->im - b->im};
        *a = (COMPLEX){a->re + b->re, a->im + b->im};
        *b = (COMPLEX){d.re * r.re + d.im * r.im, d.im * r.re - d.re * r.im};
    } else {
        COMPLEX t = {b->re * r.re - b->im * r.im, b->re * r.im + b->im * r.re};
        *b = (COMPLEX){a->re - t.re, a->im - t.im};
        *a = (COMPLEX){a->re + t.re, a->im + t.im};
    }
}

/* One to three levels of node k, whose parts have `size` values each. With `across`, lane j is of node k + j. */
TARGET MPS_SPECIALIZED void NAME(levels)(int back, int levels, int across, float *re, float *im, ptrdiff_t size,
                                         ptrdiff_t k, mps_roots roots) {
    const int parts = 1 << levels;
    COMPLEX r[8], z[8];
    for (ptrdiff_t j = 0; j < size; j += WIDTH) {
        if (across || j == 0)
            MPS_UNROLLED for (int row = 0; row < parts / 2; row++) {
                const float *at = roots.table + 2 * row * roots.stride + k;
                const VECTOR zero = {0};
                COMPLEX root = across ? NAME(fetch)(at + j, at + roots.stride + j)
                                      : (COMPLEX){at[0] - zero, at[roots.stride] - zero};
                r[row ? 2 * row : 1] = root;
                if (row) r[2 * row + 1] = (COMPLEX){-root.im, root.re};
            }
        MPS_UNROLLED for (int p = 0; p < parts; p++) z[p] = NAME(fetch)(re + p * size + j, im + p * size + j);
        MPS_UNROLLED for (int step = 0; step < levels; step++) {
            const int level = back ? levels - 1 - step : step, half = parts >> (level + 1);
            MPS_UNROLLED for (int p = 0; p < parts; p++)
                if (!(p & half)) NAME(butterfly)(back, z + p, z + p + half, r[(1 << level) + p / (2 * half)]);
        }
        MPS_UNROLLED for (int p = 0; p < parts; p++)
            memcpy(re + p * size + j, &z[p].re, sizeof(VECTOR)), memcpy(im + p * size + j, &z[p].im, sizeof(VECTOR));
    }
}

/* n is a power of two, from 64. Depth first, so that most levels run inside the cache. */
TARGET static void NAME(forward)(float *re, float *im, ptrdiff_t n, ptrdiff_t k, mps_roots roots) {
    if (n == 64) {
        NAME(levels)(0, 3, 0, re, im, 8, k, roots);
        NAME(flip)(re), NAME(flip)(im);
        NAME(levels)(0, 3, 1, re, im, 8, 8 * k, roots);
        return;
    }
    const int parts = mps_trailing_zeros(n) % 2 ? 2 : 4;
    const ptrdiff_t size = parts == 2 ? n / 2 : n / 4;
    if (parts == 2) NAME(levels)(0, 1, 0, re, im, size, k, roots);
    else NAME(levels)(0, 2, 0, re, im, size, k, roots);
    for (int p = 0; p < parts; p++) NAME(forward)(re + p * size, im + p * size, size, parts * k + p, roots);
}

/* Undoes `forward`, but for a factor of n. */
TARGET static void NAME(backward)(float *re, float *im, ptrdiff_t n, ptrdiff_t k, mps_roots roots) {
    if (n == 64) {
        NAME(levels)(1, 3, 1, re, im, 8, 8 * k, roots);
        NAME(flip)(re), NAME(flip)(im);
        NAME(levels)(1, 3, 0, re, im, 8, k, roots);
        return;
    }
    const int parts = mps_trailing_zeros(n) % 2 ? 2 : 4;
    const ptrdiff_t size = parts == 2 ? n / 2 : n / 4;
    for (int p = 0; p < parts; p++) NAME(backward)(re + p * size, im + p * size, size, parts * k + p, roots);
    if (parts == 2) NAME(levels)(1, 1, 0, re, im, size, k, roots);
    else NAME(levels)(1, 2, 0, re, im, size, k, roots);
}

TARGET static void NAME(multiply)(float *out, const float *a, const float *b, ptrdiff_t n, int adds) {
    for (ptrdiff_t j = 0; j < n; j += WIDTH) {
        COMPLEX x = NAME(fetch)(a + j, a + n + j), y = NAME(fetch)(b + j, b + n + j);
        COMPLEX z = {x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
        if (adds) x = NAME(fetch)(out + j, out + n + j), z.re += x.re, z.im += x.im;
        memcpy(out + j, &z.re, sizeof z.re), memcpy(out + n + j, &z.im, sizeof z.im);
    }
}

static const mps_fft_ops NAME(fft) = {NAME(forward), NAME(backward), NAME(multiply), NAME(bracket)};

#undef COMPLEX
#undef WIDTH
#undef VECTOR
#undef NAME
#undef TARGET
