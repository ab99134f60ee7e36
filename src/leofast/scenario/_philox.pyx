# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Any numbers of NumPy's Philox streams, without those before them. NumPy itself can only run through a stream."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t


cdef extern from *:
    """
    /* The upper 64 bits of a * b, by long multiplication of 32-bit halves. None of the sums can overflow. */
    static inline uint64_t high_word_by_halves(uint64_t a, uint64_t b) {
      const uint64_t a_low = (uint32_t)a, a_high = a >> 32, b_low = (uint32_t)b, b_high = b >> 32;
      const uint64_t first_cross = a_high * b_low + (a_low * b_low >> 32);
      const uint64_t second_cross = a_low * b_high + (uint32_t)first_cross;
      return a_high * b_high + (first_cross >> 32) + (second_cross >> 32);
    }

    #ifdef __SIZEOF_INT128__
    static inline uint64_t high_word(uint64_t a, uint64_t b) { return (uint64_t)((__uint128_t)a * b >> 64); }
    #else
    #define high_word high_word_by_halves
    #endif
    """
    uint64_t high_word_by_halves(uint64_t a, uint64_t b) noexcept nogil
    uint64_t high_word(uint64_t a, uint64_t b) noexcept nogil


def portable_high_word(uint64_t a, uint64_t b):
    return high_word_by_halves(a, b)


cdef void philox(uint64_t *word, uint64_t key0, uint64_t key1) noexcept nogil:
    """Turn a counter of four words into its random block: Philox4x64-10 (Salmon et al., 2011)."""
    cdef uint64_t first = 0xD2E7470EE14C6C93ULL, second = 0xCA5A826395121157ULL
    cdef uint64_t a = word[0], b = word[1], c = word[2], d = word[3]
    for _ in range(10):
        a, b, c, d = high_word(second, c) ^ b ^ key0, second * c, high_word(first, a) ^ d ^ key1, first * a
        key0 += 0x9E3779B97F4A7C15ULL
        key1 += 0xBB67AE8584CAA73BULL
    word[0], word[1], word[2], word[3] = a, b, c, d


def uniform_rows(
    key, uint64_t purpose, uint64_t frame, const int64_t[::1] streams, const int64_t[::1] rows, Py_ssize_t width
):
    if streams.shape[0] != rows.shape[0]:
        raise ValueError("streams and rows must have one length")
    result = np.empty((rows.shape[0], width))
    cdef double[:, ::1] out = result
    cdef uint64_t key0 = key[0], key1 = key[1], number
    cdef uint64_t[4] word
    cdef Py_ssize_t at, column
    for at in range(rows.shape[0]):
        for column in range(width):
            number = <uint64_t>rows[at] * width + column
            if column == 0 or number % 4 == 0:
                # NumPy raises the counter before its first block.
                word[0], word[1], word[2], word[3] = number // 4 + 1, purpose, frame, streams[at]
                philox(word, key0, key1)
            out[at, column] = <int64_t>(word[number % 4] >> 11) / 9007199254740992.0
    return result
