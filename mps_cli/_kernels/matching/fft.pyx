"""Convolutions of real signals whose length is a power of two, from 128. See fft.h."""


cdef extern from "fft.h" nogil:
    ctypedef struct Roots "mps_roots":
        const float *table
        Py_ssize_t stride

    ctypedef struct Errors "mps_errors":
        float count, product, sum, square, floor

    ctypedef struct Ops "mps_fft_ops":
        void (*forward)(float *re, float *im, Py_ssize_t n, Py_ssize_t k, Roots roots) noexcept nogil
        void (*backward)(float *re, float *im, Py_ssize_t n, Py_ssize_t k, Roots roots) noexcept nogil
        void (*multiply)(float *out, const float *a, const float *b, Py_ssize_t n, int adds) noexcept nogil
        void (*bracket)(float *products, float *sums, const float *squares, Py_ssize_t n, Errors errors) noexcept nogil

    const Ops *ops_for "mps_fft_ops_for"(int simd_path)


def transform(float[::1] signal, const float[:, ::1] roots, int simd_path):
    cdef Py_ssize_t n = signal.shape[0] // 2
    with nogil:
        ops_for(simd_path).forward(&signal[0], &signal[n], n, 1, Roots(&roots[0, 0], roots.shape[1]))


def convolve(const float[:, :] first, const float[:, :] second, float[::1] out, const float[:, ::1] roots,
             int simd_path):
    """The sum of the convolutions of two sets of spectra, row by row, times half their length."""
    cdef Py_ssize_t n = out.shape[0] // 2, row
    with nogil:
        for row in range(first.shape[0]):
            ops_for(simd_path).multiply(&out[0], &first[row, 0], &second[row, 0], n, row > 0)
        ops_for(simd_path).backward(&out[0], &out[n], n, 1, Roots(&roots[0, 0], roots.shape[1]))


def bracket_ratios(float[::1] products, float[::1] sums, const float[::1] squares, float count, float product_error,
                   float sum_error, float square_error, float floor, int simd_path):
    """Bound each product over the root of its window's spread: from below in `products`, from above in `sums`.

    A spread that is not 0 is at least `floor`. Where it is 0, so is the true product, and the ratio counts as 0.
    """
    cdef Errors errors = Errors(count, product_error, sum_error, square_error, floor)
    with nogil:
        ops_for(simd_path).bracket(&products[0], &sums[0], &squares[0], products.shape[0], errors)
