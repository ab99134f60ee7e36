# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Loops over a network's pairs. Their callers in pairs.py and interference.py have checked every position."""

import numpy as np

from libc.math cimport M_PI, atan2, cos, fabs, sin, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset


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


def add_received(
    double[:, ::1] totals,
    const double[:, ::1] gains,
    const int32_t[::1] receivers,
    const int32_t[:, ::1] pairs,
    const double[::1] mean,
    const double[::1] variance,
    double noise_w,
):
    cdef Py_ssize_t at, row
    cdef double power_gain, noise_amplitude = sqrt(noise_w)
    for at in range(receivers.shape[0]):
        row = receivers[at]
        power_gain = (mean[row] / noise_amplitude) ** 2 + variance[row] / noise_w
        totals[0, pairs[row, 1]] += power_gain * gains[0, at]
        totals[1, pairs[row, 1]] += power_gain * gains[1, at]


cdef extern from *:
    """
    /* Each loop runs over a tile of receivers, which fills the vector registers. BLOCK sums are formed at once. */
    #define TILE 16
    #define BLOCK 8
    #define EACH_LANE _Pragma("GCC unroll 1") for (int t = 0; t < TILE; ++t)
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define WIDEST __attribute__((target_clones("avx512f", "fma", "default")))
    #define HAS_WIDE_VECTORS __builtin_cpu_supports("avx512f")
    #else
    #define WIDEST
    #define HAS_WIDE_VECTORS 0
    #endif
    #ifdef __GNUC__
    typedef double Wide __attribute__((vector_size(64), aligned(8), may_alias));
    typedef double Narrow __attribute__((vector_size(32), aligned(8), may_alias));
    #else
    typedef double Wide, Narrow;
    #undef EACH_LANE
    #define EACH_LANE for (int t = 0; t < TILE; ++t)
    #endif

    /* For the phase 2 pi turns (k - centre) of each element k in the upper half of a line, write its cosine to row k
       of out (count,TILE), and its sine to the mirrored row. The C library's sine would take one lane at a time. */
    WIDEST static void fill_waves(const double *__restrict turns, Py_ssize_t count, double *__restrict out) {
      double re[TILE], im[TILE], step_re[TILE], step_im[TILE];
      EACH_LANE {
        const double rounder = 6755399441055744.0, half = turns[t] / 2;  /* Adding 1.5 * 2^52 drops the fraction. */
        const double x = (half - ((half + rounder) - rounder)) * (Py_MATH_PI / 2), y = x * x;
        /* These are Taylor series for a quarter of half a step, which is at most pi / 4. It is then doubled twice. */
        const double s = x * (1 - y * (1. / 6) * (1 - y * (1. / 20) * (1 - y * (1. / 42) * (1 - y * (1. / 72) *
                         (1 - y * (1. / 110) * (1 - y * (1. / 156) * (1 - y * (1. / 210))))))));
        const double c = 1 - y * (1. / 2) * (1 - y * (1. / 12) * (1 - y * (1. / 30) * (1 - y * (1. / 56) *
                         (1 - y * (1. / 90) * (1 - y * (1. / 132) * (1 - y * (1. / 182) * (1 - y * (1. / 240))))))));
        const double s2 = 2 * s * c, c2 = 1 - 2 * s * s;
        im[t] = 2 * s2 * c2, re[t] = 1 - 2 * s2 * s2;
        step_im[t] = 2 * im[t] * re[t], step_re[t] = 1 - 2 * im[t] * im[t];
      }
      if (count % 2) EACH_LANE re[t] = 1, im[t] = 0;
      for (Py_ssize_t k = count / 2; k < count; ++k) {
        EACH_LANE out[(count - 1 - k) * TILE + t] = im[t];
        EACH_LANE {
          const double cosine = out[k * TILE + t] = re[t];
          re[t] = cosine * step_re[t] - im[t] * step_im[t], im[t] = cosine * step_im[t] + im[t] * step_re[t];
        }
      }
    }

    #define MULTIPLY(Lanes, VECTORS) \\
      for (size_t t = 0; t < TILE; t += VECTORS * sizeof(Lanes) / sizeof(double)) { \\
        Lanes sums[BLOCK][VECTORS] = {0}; \\
        for (Py_ssize_t n = 0; n < depth; ++n) \\
          for (int k = 0; k < BLOCK; ++k) \\
            for (int v = 0; v < VECTORS; ++v) \\
              sums[k][v] += weights[n * BLOCK + k] * ((const Lanes *)(tile + n * TILE + t))[v]; \\
        for (int k = 0; k < BLOCK; ++k) \\
          for (int v = 0; v < VECTORS; ++v) ((Lanes *)(out + k * TILE + t))[v] = sums[k][v]; \\
      }

    /* For each of several blocks, out (BLOCK,TILE) = weights (depth,BLOCK)' tile (depth,TILE). */
    WIDEST static void multiply(const double *__restrict tile, const double *__restrict weights, Py_ssize_t depth,
                                Py_ssize_t blocks, double *__restrict out) {
      for (; blocks > 0; --blocks, weights += depth * BLOCK, out += BLOCK * TILE) {
        if (HAS_WIDE_VECTORS) MULTIPLY(Wide, 2) else MULTIPLY(Narrow, 1)
      }
    }

    /* Weigh the (count,rows,TILE) sums of the rows by waves (rows,TILE), which gives gains that are `step` apart. */
    WIDEST static void add_rows(const double *__restrict sums, const double *__restrict waves, Py_ssize_t rows,
                                Py_ssize_t count, Py_ssize_t step, double *__restrict gains) {
      for (; count > 0; --count, gains += step) {
        double total[TILE] = {0};
        for (const double *wave = waves; wave < waves + rows * TILE; wave += TILE, sums += TILE)
          EACH_LANE total[t] += wave[t] * sums[t];
        EACH_LANE gains[t] = total[t];
      }
    }

    /* Multiply two blocks of complex factors (links,2,TILE), which gives gains of the same shape. */
    WIDEST static void multiply_factors(const double *__restrict a, const double *__restrict b, Py_ssize_t links,
                                        double *__restrict gains) {
      for (; links > 0; --links, a += 2 * TILE, b += 2 * TILE, gains += 2 * TILE)
        EACH_LANE {
          gains[t] = a[t] * b[t] - a[TILE + t] * b[TILE + t];
          gains[TILE + t] = a[t] * b[TILE + t] + a[TILE + t] * b[t];
        }
    }

    /* Add up the gains' powers in totals (2,TILE), over all links and over the kept ones, except for a lane's own. */
    WIDEST static void add_powers(const double *__restrict gains, Py_ssize_t links, const double *__restrict kept,
                                  const double *__restrict own, double *__restrict totals) {
      EACH_LANE totals[t] = totals[TILE + t] = 0;
      for (Py_ssize_t k = 0; k < links; ++k, gains += 2 * TILE)
        EACH_LANE {
          const double power = own[t] == (double)k ? 0 : gains[t] * gains[t] + gains[TILE + t] * gains[TILE + t];
          totals[t] += power, totals[TILE + t] += kept[k] * power;
        }
    }
    """
    enum: TILE, BLOCK
    void fill_waves(const double *, Py_ssize_t, double *) noexcept nogil
    void multiply(const double *, const double *, Py_ssize_t, Py_ssize_t, double *) noexcept nogil
    void add_rows(const double *, const double *, Py_ssize_t, Py_ssize_t, Py_ssize_t, double *) noexcept nogil
    void multiply_factors(const double *, const double *, Py_ssize_t, double *) noexcept nogil
    void add_powers(const double *, Py_ssize_t, const double *, const double *, double *) noexcept nogil

cdef enum:
    GROUP = 4  # This many complex beams, half of BLOCK, are worked on at once, so their sums stay in the cache.
cdef double ROUNDING = 1e-13  # A beam has a simpler form if no weight is further from it than this share of the first.


cdef inline void fold(double *lines, Py_ssize_t count, Py_ssize_t length) noexcept nogil:
    """Turn the complex weights of each two mirrored lines into those of their sine and their cosine."""
    cdef double *lower = lines
    cdef double *upper = lines + 2 * length * (count - 1)
    cdef Py_ssize_t n
    while lower < upper:
        for n in range(length):
            lower[2 * n], lower[2 * n + 1], upper[2 * n], upper[2 * n + 1] = (
                upper[2 * n + 1] - lower[2 * n + 1],
                lower[2 * n] - upper[2 * n],
                upper[2 * n] + lower[2 * n],
                upper[2 * n + 1] + lower[2 * n + 1],
            )
        lower, upper = lower + 2 * length, upper - 2 * length


cdef inline void interleave(const double *line, Py_ssize_t count, double *block) noexcept nogil:
    """Write a line of complex weights to two neighbouring columns of a (count,BLOCK) block."""
    cdef Py_ssize_t n
    for n in range(count):
        block[n * BLOCK], block[n * BLOCK + 1] = line[2 * n], line[2 * n + 1]


cdef bint factorise(const double *beam, Py_ssize_t rows, Py_ssize_t columns, double *out) noexcept nogil:
    """Write u and then v, and tell whether the beam is u v' up to rounding, as a matched filter is."""
    cdef double *v = out + 2 * rows
    cdef double size = beam[0] ** 2 + beam[1] ** 2, re, im, miss
    cdef Py_ssize_t r, n, misses = 0
    if not 1e-280 < size < 1e280:
        return False
    for n in range(columns):
        v[2 * n] = (beam[2 * n] * beam[0] + beam[2 * n + 1] * beam[1]) / size
        v[2 * n + 1] = (beam[2 * n + 1] * beam[0] - beam[2 * n] * beam[1]) / size
    size = sqrt(size)
    for r in range(rows):
        re, im = out[2 * r], out[2 * r + 1] = beam[0], beam[1]
        for n in range(columns):
            miss = fabs(re * v[2 * n] - im * v[2 * n + 1] - beam[2 * n])
            miss += fabs(re * v[2 * n + 1] + im * v[2 * n] - beam[2 * n + 1])
            misses += not miss < ROUNDING * size
        if misses:
            return False
        beam += 2 * columns
    return True


cdef bint symmetrise(const double *beam, Py_ssize_t count, double *out, double *phase) noexcept nogil:
    """Take a common phase out of a beam, and tell whether opposite weights are then conjugate up to rounding."""
    cdef const double *last = beam + 2 * (count - 1)
    cdef double size = fabs(beam[0]) + fabs(beam[1]), re, im
    cdef Py_ssize_t n
    phase[0] = (atan2(beam[1], beam[0]) + atan2(last[1], last[0])) / 2
    re, im = cos(phase[0]), sin(phase[0])
    for n in range(count):
        out[2 * n], out[2 * n + 1] = re * beam[2 * n] + im * beam[2 * n + 1], re * beam[2 * n + 1] - im * beam[2 * n]
    last = out + 2 * (count - 1)
    for n in range(0, count, 2):
        if not fabs(out[n] - last[-n]) + fabs(out[n + 1] + last[1 - n]) < ROUNDING * size:
            return False
    return True


cdef class Transmission:
    # A gain is a' W b, with real vectors a and b and a complex matrix W that is made from the beam. For a planar array,
    # with phases measured from its centre, a and b hold the sines and cosines along its two sides. For a stored
    # response, b holds its real and imaginary parts, and a is 1. If W is a product of two vectors, the gain is a
    # product of two short sums. An MMSE beam is conjugate symmetric but for a common phase, so its W is real, and the
    # work is half.
    cdef const double[:, ::1] response, beams
    cdef const int32_t[:, ::1] pairs
    cdef const int32_t[::1] link_order, link_starts, member_links
    cdef int32_t[::1] member_at, link_places
    cdef const unsigned char[::1] kept
    cdef double[:, ::1] own
    cdef Py_ssize_t rows, columns
    cdef double spacing  # It is 0 for stored responses.
    cdef readonly object own_gains

    def __init__(self, response, pairs, beams, link_order, link_starts, kept, member_links, member_rows):
        if isinstance(response, tuple):
            self.response, self.rows, self.columns, self.spacing = response
        else:
            self.response, self.rows, self.columns = response.view(float), 1, 2 * beams.shape[1]
        self.pairs, self.beams, self.kept = pairs, beams.view(float), kept.view(np.uint8)
        self.link_order, self.link_starts, self.member_links = link_order, link_starts, member_links
        member_at = np.full(len(pairs), -1, np.int32)
        member_at[member_rows] = np.arange(len(member_rows))
        self.member_at, self.link_places = member_at, np.argsort(link_order).astype(np.int32)
        self.own_gains = np.zeros(len(member_rows), complex)
        self.own = self.own_gains.view(float).reshape(-1, 2)

    cdef bint arrange_factors(self, const int32_t *links, Py_ssize_t count, double *u, double *weights) noexcept nogil:
        """Write a block for each side of the array and each group of links, unless a beam is no product."""
        cdef Py_ssize_t k, rows = self.rows, columns = self.columns
        for k in range(count):
            if min(rows, columns) < 2 or not factorise(&self.beams[links[k], 0], rows, columns, u):
                return False
            fold(u, rows, 1)
            fold(u + 2 * rows, columns, 1)
            interleave(u, rows + columns, weights + k // GROUP * BLOCK * (rows + columns) + 2 * (k % GROUP))
        return True

    cdef bint arrange(
        self, const int32_t *links, Py_ssize_t count, Py_ssize_t parts, double *matrix, double *weights, double *phases
    ) noexcept nogil:
        """Write the blocks of these links' matrices W in one or two real parts, unless one is asked for and too few."""
        cdef Py_ssize_t k, r, n, line, rows = self.rows, columns = self.columns
        cdef const double *beam
        cdef double *source
        cdef double *target
        for k in range(count):
            beam = &self.beams[links[k], 0]
            if parts == 1 and not (self.spacing and symmetrise(beam, rows * columns, matrix, phases + k)):
                return False
            if self.spacing:
                if parts == 2:
                    memcpy(matrix, beam, 2 * rows * columns * sizeof(double))
                for r in range(rows):
                    fold(matrix + 2 * r * columns, columns, 1)
                fold(matrix, rows, columns)
            else:
                for n in range(0, columns, 2):
                    matrix[2 * n], matrix[2 * n + 1] = beam[n], beam[n + 1]
                    matrix[2 * n + 2], matrix[2 * n + 3] = -beam[n + 1], beam[n]
            for r in range(parts * rows):
                line = k * parts * rows + r
                source = matrix + 2 * (r % rows) * columns + r // rows
                target = weights + line // BLOCK * BLOCK * columns + line % BLOCK
                for n in range(columns):
                    target[n * BLOCK] = source[2 * n]
        return True

    cdef void load(self, const int32_t *receivers, Py_ssize_t count, double *along, double *across) noexcept nogil:
        """Write the vectors a and b of a tile of receivers."""
        cdef Py_ssize_t t, n
        cdef double turns[2][TILE]
        if self.spacing:
            for t in range(TILE):
                for n in range(2):
                    turns[n][t] = self.spacing * self.response[receivers[min(t, count - 1)], n]
            fill_waves(turns[0], self.rows, along)
            fill_waves(turns[1], self.columns, across)
            return
        for t in range(count):
            along[t] = 1
            for n in range(self.columns):
                across[n * TILE + t] = self.response[receivers[t], n]

    cdef void keep_own(self, Py_ssize_t row, double re, double im, double phase) noexcept nogil:
        cdef Py_ssize_t member = self.member_at[row]
        cdef double centre  # This is the phase of the array's centre, relative to its first element.
        if self.spacing:
            centre = (self.rows - 1) * self.response[row, 0] + (self.columns - 1) * self.response[row, 1]
            phase -= M_PI * self.spacing * centre
        self.own[member, 0] = re * cos(phase) - im * sin(phase)
        self.own[member, 1] = re * sin(phase) + im * cos(phase)

    def interference(self, const int32_t[::1] receivers):
        cdef Py_ssize_t count = receivers.shape[0], at, satellite, first, links, most_links = 0
        for at in range(count):
            satellite = self.pairs[receivers[at], 0]
            links = self.link_starts[satellite + 1] - self.link_starts[satellite]
            most_links = max(most_links, links)
        summed_array = np.zeros((2, count))
        cdef double[:, ::1] summed = summed_array
        cdef Py_ssize_t rows = self.rows, columns = self.columns, group_size = BLOCK * rows * columns
        cdef double[::1] weights = np.zeros((most_links // GROUP + 1) * group_size)
        cdef double[::1] matrix = np.zeros(2 * rows * columns), kept = np.zeros(most_links + 1)
        cdef double[::1] phases = np.zeros(most_links + 1)
        cdef double[::1] tiles = np.zeros(TILE * (1 + rows + columns + BLOCK * rows + 2 * most_links))
        cdef double *along = &tiles[-(<size_t>&tiles[0] // 8) % TILE]  # It is aligned to a cache line.
        cdef double *across = along + TILE * rows
        cdef double *sums = across + TILE * columns
        cdef double *gains = sums + TILE * BLOCK * rows
        cdef const double *block
        cdef const int32_t *own_links
        cdef bint are_products
        cdef double own[TILE]
        cdef double totals[2 * TILE]
        cdef Py_ssize_t width, group, size, k, t, member, parts = 2
        at, satellite = 0, -1
        with nogil:
            while at < count:
                if self.pairs[receivers[at], 0] != satellite:
                    satellite = self.pairs[receivers[at], 0]
                    first = self.link_starts[satellite]
                    links = self.link_starts[satellite + 1] - first
                    own_links, parts = &self.link_order[first], 2
                    are_products = self.arrange_factors(own_links, links, &matrix[0], &weights[0])
                    if not are_products and self.arrange(own_links, links, 1, &matrix[0], &weights[0], &phases[0]):
                        parts = 1
                        memset(gains, 0, 2 * TILE * links * sizeof(double))
                    elif not are_products:
                        self.arrange(own_links, links, 2, &matrix[0], &weights[0], NULL)
                    for k in range(links):
                        kept[k] = self.kept[own_links[k]]
                if links == 0:
                    at += 1
                    continue
                width = 1
                while width < TILE and at + width < count and self.pairs[receivers[at + width], 0] == satellite:
                    width += 1
                for t in range(TILE):
                    member = self.member_at[receivers[at + t]] if t < width else -1
                    own[t] = -1 if member < 0 else self.link_places[self.member_links[member]] - first
                self.load(&receivers[at], width, along, across)
                for group in range((links * parts + BLOCK - 1) // BLOCK):
                    k = group * BLOCK // parts
                    size = min(links - k, BLOCK // parts)
                    if are_products:
                        block = &weights[group * BLOCK * (rows + columns)]
                        multiply(along, block, rows, 1, sums)
                        multiply(across, block + BLOCK * rows, columns, 1, sums + BLOCK * TILE)
                        multiply_factors(sums, sums + BLOCK * TILE, size, gains + 2 * k * TILE)
                    else:
                        block = &weights[group * group_size]
                        multiply(across, block, columns, (size * parts * rows + BLOCK - 1) // BLOCK, sums)
                        add_rows(sums, along, rows, size * parts, 2 * TILE // parts, gains + 2 * k * TILE)
                add_powers(gains, links, &kept[0], own, totals)
                for t in range(width):
                    summed[0, at + t], summed[1, at + t] = totals[t], totals[TILE + t]
                    if own[t] >= 0:
                        k = <Py_ssize_t>own[t]
                        block = gains + 2 * k * TILE + t
                        self.keep_own(receivers[at + t], block[0], block[TILE], phases[k] if parts == 1 else 0)
                at += width
        return summed_array
