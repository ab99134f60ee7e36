# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Loops over a network's pairs. Their callers in pairs.py and interference.py have checked every position."""

import numpy as np

from libc.math cimport M_PI, cos, sin
from libc.stdint cimport int32_t


def grouped(const int32_t[:] keys, Py_ssize_t count, const int32_t[::1] rows):
    order_array, starts_array = np.empty(keys.shape[0], np.int32), np.zeros(count + 2, np.int32)
    cdef int32_t[::1] order = order_array, starts = starts_array
    cdef Py_ssize_t at, row
    for at in range(keys.shape[0]):
        starts[keys[at] + 2] += 1
    for at in range(count):
        starts[at + 2] += starts[at + 1]
    for at in range(keys.shape[0]):
        row = at if rows is None else rows[at]
        order[starts[keys[row] + 1]] = row
        starts[keys[row] + 1] += 1
    return order_array, starts_array[: count + 1]


def find_rows(
    const int32_t[:, ::1] pairs,
    const int32_t[::1] order,
    const int32_t[::1] starts,
    const int32_t[:] satellites,
    const int32_t[:] users,
):
    result = np.empty(users.shape[0], np.int32)
    cdef int32_t[::1] rows = result
    cdef Py_ssize_t link, low, high, middle
    for link in range(users.shape[0]):
        rows[link] = -1
        if satellites[link] < 0:
            continue
        low, high = starts[satellites[link]], starts[satellites[link] + 1]
        while low < high:
            middle = (low + high) // 2
            if pairs[order[middle], 1] < users[link]:
                low = middle + 1
            else:
                high = middle
        if low < starts[satellites[link] + 1] and pairs[order[low], 1] == users[link]:
            rows[link] = order[low]
    return result


cdef extern from *:
    """
    /* Each loop runs over a tile of receivers, which fills the vector registers. */
    #define TILE 8
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define WIDEST __attribute__((target_clones("fma", "default")))
    #else
    #define WIDEST
    #endif

    /* The first `count` entries of the Kronecker products of `along` and `across`. */
    WIDEST static void expand(const double *__restrict along, const double *__restrict across, Py_ssize_t columns,
                              Py_ssize_t count, double *__restrict out) {
      for (; count > 0; count -= columns, along += 2 * TILE) {
        const double *end = across + 2 * TILE * (count < columns ? count : columns);
        for (const double *b = across; b < end; b += 2 * TILE, out += 2 * TILE) {
          for (int t = 0; t < TILE; ++t) out[t] = along[t] * b[t] - along[TILE + t] * b[TILE + t];
          for (int t = 0; t < TILE; ++t) out[TILE + t] = along[t] * b[TILE + t] + along[TILE + t] * b[t];
        }
      }
    }

    /* out (4,TILE) = weights (depth,4)' tile (depth,TILE) */
    WIDEST static void multiply(const double *__restrict tile, const double *__restrict weights, Py_ssize_t depth,
                                double *__restrict out) {
    #ifdef __GNUC__
      typedef double Half __attribute__((vector_size(4 * TILE), aligned(8), may_alias));
      Half sums[8] = {{0}};
      for (const double *end = tile + depth * TILE; tile < end; tile += TILE, weights += 4) {
        #pragma GCC unroll 8
        for (int k = 0; k < 8; ++k) sums[k] += weights[k / 2] * ((const Half *)tile)[k % 2];
      }
      #pragma GCC unroll 8
      for (int k = 0; k < 8; ++k) ((Half *)out)[k] = sums[k];
    #else
      for (int k = 0; k < 4 * TILE; ++k) out[k] = 0;
      for (const double *end = tile + depth * TILE; tile < end; tile += TILE, weights += 4)
        for (int k = 0; k < 4; ++k)
          for (int t = 0; t < TILE; ++t) out[k * TILE + t] += weights[k] * tile[t];
    #endif
    }
    """
    enum: TILE
    void expand(const double *, const double *, Py_ssize_t, Py_ssize_t, double *) noexcept nogil
    void multiply(const double *, const double *, Py_ssize_t, double *) noexcept nogil


cdef void fill_phases(double step, Py_ssize_t count, double *out) noexcept nogil:
    """Write exp(-j step (k - centre)) for each k, in one lane of a tile."""
    cdef double half_re = cos(step / 2), half_im = -sin(step / 2)
    cdef double turn_re = half_re * half_re - half_im * half_im, turn_im = 2 * half_re * half_im
    cdef double re = 1 if count % 2 else half_re, im = 0 if count % 2 else half_im
    cdef Py_ssize_t k, mirrored
    for k in range(count // 2, count):
        mirrored = count - 1 - k
        out[2 * TILE * mirrored], out[2 * TILE * mirrored + TILE] = re, -im
        out[2 * TILE * k], out[2 * TILE * k + TILE] = re, im
        re, im = re * turn_re - im * turn_im, re * turn_im + im * turn_re


cdef class Transmission:
    # A response is treated as a real vector of its real and imaginary parts, each with a complex weight. With phases
    # measured from its centre, a planar array's response is conjugate-symmetric, so folding the beams halves the work.
    cdef const double[:, ::1] response, beams
    cdef const int32_t[::1] link_rows, link_order, link_starts
    cdef const unsigned char[::1] kept
    cdef double[:, ::1] own
    cdef Py_ssize_t rows, columns, antennas, entries
    cdef double spacing
    cdef readonly object own_gains

    def __init__(self, response, beams, link_rows, link_order, link_starts, kept):
        self.antennas = self.entries = beams.shape[1]
        if isinstance(response, tuple):
            self.response, self.rows, self.columns, self.spacing = response
            self.entries = (self.antennas + 1) // 2
        else:
            self.response = response.view(float)
        self.beams, self.kept = beams.view(float), kept.view(np.uint8)
        self.link_rows, self.link_order, self.link_starts = link_rows, link_order, link_starts
        self.own_gains = np.zeros(len(beams), complex)
        self.own = self.own_gains.view(float).reshape(-1, 2)

    cdef void fold(self, Py_ssize_t first, Py_ssize_t links, double *weights) noexcept nogil:
        """Write the weights of these links, two links to a block."""
        cdef Py_ssize_t k, n, other
        cdef const double *beam
        cdef double *out
        cdef double re, im
        for k in range(links):
            beam, out = &self.beams[self.link_order[first + k], 0], weights + k // 2 * 8 * self.entries + k % 2 * 2
            for n in range(self.entries):
                other, re, im = self.antennas - 1 - n, 0, 0
                if self.rows and other != n:
                    re, im = beam[2 * other], beam[2 * other + 1]
                out[8 * n], out[8 * n + 1] = beam[2 * n] + re, beam[2 * n + 1] + im
                out[8 * n + 4], out[8 * n + 5] = im - beam[2 * n + 1], beam[2 * n] - re

    cdef void load(self, const int32_t *receivers, Py_ssize_t count, double *phases, double *tile) noexcept nogil:
        cdef Py_ssize_t t, n
        cdef double *across = phases + 2 * TILE * self.rows
        for t in range(count):
            if self.rows:
                fill_phases(2 * M_PI * self.spacing * self.response[receivers[t], 0], self.rows, phases + t)
                fill_phases(2 * M_PI * self.spacing * self.response[receivers[t], 1], self.columns, across + t)
            else:
                for n in range(2 * self.entries):
                    tile[n * TILE + t] = self.response[receivers[t], n]
        if self.rows:
            expand(phases, across, self.columns, self.entries, tile)

    cdef void keep_own(self, Py_ssize_t link, double re, double im) noexcept nogil:
        cdef Py_ssize_t row = self.link_rows[link]
        cdef double phase = 0  # This is the phase of the array's centre, relative to its first element.
        if self.rows:
            phase = (self.rows - 1) * self.response[row, 0] + (self.columns - 1) * self.response[row, 1]
            phase *= -M_PI * self.spacing
        self.own[link, 0], self.own[link, 1] = re * cos(phase) - im * sin(phase), re * sin(phase) + im * cos(phase)

    def interference(self, const int32_t[::1] receivers, const int32_t[::1] satellites, bint each):
        cdef Py_ssize_t count = receivers.shape[0], at, first, links, most_links = 0, total = 0
        for at in range(count):
            links = self.link_starts[satellites[at] + 1] - self.link_starts[satellites[at]]
            most_links, total = max(most_links, links), total + links
        summed_array, single_array = np.zeros((2, count)), np.zeros(total if each else 0)
        cdef double[:, ::1] summed = summed_array
        cdef double[::1] single = single_array
        cdef double[::1] weights = np.zeros((most_links // 2 + 1) * 8 * self.entries)
        cdef double[::1] phases = np.zeros(2 * TILE * (self.rows + self.columns + 1))
        cdef double[::1] scratch = np.zeros(2 * TILE * (self.entries + 1))
        cdef double *tile = &scratch[-(<size_t>&scratch[0] // 8) % TILE]  # It is aligned to a cache line.
        cdef double gains[4 * TILE]
        cdef double re, im, power
        cdef Py_ssize_t width, k, t, link, written = 0
        at = 0
        with nogil:
            while at < count:
                first = self.link_starts[satellites[at]]
                links = self.link_starts[satellites[at] + 1] - first
                if at == 0 or satellites[at] != satellites[at - 1]:
                    self.fold(first, links, &weights[0])
                width = 1
                while width < TILE and at + width < count and satellites[at + width] == satellites[at]:
                    width += 1
                if links:
                    self.load(&receivers[at], width, &phases[0], tile)
                for k in range(links):
                    if k % 2 == 0:
                        multiply(tile, &weights[k * 4 * self.entries], 2 * self.entries, gains)
                    link = self.link_order[first + k]
                    for t in range(width):
                        re, im = gains[k % 2 * 2 * TILE + t], gains[(k % 2 * 2 + 1) * TILE + t]
                        if receivers[at + t] == self.link_rows[link]:
                            self.keep_own(link, re, im)
                            continue
                        power = re * re + im * im
                        summed[0, at + t] += power
                        if self.kept[link]:
                            summed[1, at + t] += power
                        if each:
                            single[written + t * links + k] = power
                at, written = at + width, written + width * links
        return single_array if each else summed_array
