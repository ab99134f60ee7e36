# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Steering vectors, and the use-and-then-forget rates of the coherent model."""

import numpy as np

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport M_LN2, M_PI, cos, log1p, sin, sqrt

_FLAG = np.dtype(bool)


def steering_vectors(cos_along, cos_across, Py_ssize_t rows, Py_ssize_t columns, double spacing, amplitude=None):
    cos_along, cos_across = np.asarray(cos_along, float), np.asarray(cos_across, float)
    if cos_along.shape != cos_across.shape:
        raise ValueError("cos_along and cos_across must have one shape")
    if amplitude is not None and (amplitude := np.asarray(amplitude, float)).shape != cos_along.shape:
        raise ValueError("amplitude must have the shape of the cosines")
    if rows < 1 or columns < 1:
        raise ValueError("an array needs at least one row and one column")
    cdef const double[::1] along = cos_along.ravel(), across = cos_across.ravel()
    cdef const double[::1] factor = None if amplitude is None else amplitude.ravel()
    result = np.empty((along.shape[0], rows * columns), complex)
    cdef double[:, ::1] out = result.view(float)
    cdef Py_ssize_t pair, row, column, at
    cdef double phase, real, imag
    with nogil:
        for pair in range(along.shape[0]):
            # The Kronecker product needs rows + columns sines, not rows x columns.
            for column in range(columns):
                phase = -2 * M_PI * spacing * across[pair] * column
                out[pair, 2 * column] = cos(phase)
                out[pair, 2 * column + 1] = sin(phase)
            for row in range(1, rows):
                phase = -2 * M_PI * spacing * along[pair] * row
                real, imag = cos(phase), sin(phase)
                for column in range(columns):
                    at = 2 * (row * columns + column)
                    out[pair, at] = real * out[pair, 2 * column] - imag * out[pair, 2 * column + 1]
                    out[pair, at + 1] = real * out[pair, 2 * column + 1] + imag * out[pair, 2 * column]
            if factor is not None:
                for at in range(rows * columns):
                    # This is a complex product, so that even the signs of zeros are those that NumPy would give.
                    real, imag = out[pair, 2 * at], out[pair, 2 * at + 1]
                    out[pair, 2 * at] = real * factor[pair] - imag * 0.0
                    out[pair, 2 * at + 1] = real * 0.0 + imag * factor[pair]
    return result.reshape((*cos_along.shape, rows * columns))


cdef void *entries(array, Py_ssize_t count, Py_ssize_t size) except NULL:
    """Return a pointer to an array that the caller keeps alive. Making a typed view is too slow for small frames."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *start = view.buf if view.len == count * size and view.itemsize == size else NULL
    PyBuffer_Release(&view)
    if start == NULL:
        raise ValueError("the frame's arrays and the beams must agree in shape")
    return start


cdef double *floats(array, Py_ssize_t count) except NULL:
    return <double *>entries(array, count, sizeof(double))


cdef unsigned char *flags(array, Py_ssize_t count) except NULL:
    return <unsigned char *>entries(array, count, 1)


cdef inline double real_dot(const double *a, const double *b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1]


cdef extern from *:
    """
    /* Code that has used AVX may leave the registers' upper halves set. SSE code then runs four times slower. */
    #if defined(__x86_64__) && defined(__GNUC__)
    __attribute__((target("avx"), noinline)) static void zero_upper(void) { __builtin_ia32_vzeroupper(); }
    #define clear_wide_registers() (__builtin_cpu_supports("avx") ? zero_upper() : (void)0)
    #else
    #define clear_wide_registers() ((void)0)
    #endif

    /* The gain h' w of two complex vectors of `width` doubles. Separate sums let the compiler use vector registers. */
    static inline void complex_dot(const double *h, const double *w, Py_ssize_t width, double *re, double *im) {
      double same[4] = {0}, cross[4] = {0};
      Py_ssize_t n = 0;
    #ifdef __GNUC__
      typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
      for (; n + 4 <= width; n += 4)
        for (int k = 0; k < 4; k += 2) {
          const Pair a = *(const Pair *)(h + n + k), b = *(const Pair *)(w + n + k), swapped = {b[1], b[0]};
          *(Pair *)(same + k) += a * b, *(Pair *)(cross + k) += a * swapped;
        }
    #endif
      for (; n < width; n += 2)
        for (int k = 0; k < 2; ++k) same[k] += h[n + k] * w[n + k], cross[k] += h[n + k] * w[n + 1 - k];
      *re = (same[0] + same[2]) - (same[1] + same[3]), *im = (cross[0] + cross[2]) + (cross[1] + cross[3]);
    }
    """
    void clear_wide_registers() noexcept nogil
    void complex_dot(const double *, const double *, Py_ssize_t, double *, double *) noexcept nogil


cdef struct Heard:
    # What a user receives of one stream, over the noise. For the gains g from the satellites, the power is g^H Omega g
    # with Omega = mean mean' + diag(variance). That is re^2 + im^2 + scatter, so Omega is never formed.
    double re, im, scatter
    # These are the sums over the streams, in the handover segment and in the main one.
    double signal[2]
    double interference[2]


@cython.final
cdef class _Scorer:
    """One evaluation of beams."""

    cdef Py_ssize_t satellites, users, width  # The width is twice the number of antennas.
    cdef const double *response
    cdef const double *beams
    cdef const double *mean
    cdef const double *variance
    cdef double noise_w
    cdef Heard *heard

    def __cinit__(self, Py_ssize_t satellites, Py_ssize_t users, Py_ssize_t antennas):
        self.satellites, self.users, self.width = satellites, users, 2 * antennas
        self.heard = <Heard *>PyMem_Calloc(users, sizeof(Heard))
        if not self.heard:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.heard)

    cdef void send(self, Py_ssize_t l, Py_ssize_t stream) noexcept nogil:
        """Add one link's beam to what each user receives of its stream."""
        cdef const double *h = self.response + l * self.users * self.width
        cdef const double *w = self.beams + (l * self.users + stream) * self.width
        cdef double re, im, mean, unit = 1 / sqrt(self.noise_w)
        cdef Py_ssize_t user
        for user in range(self.users):
            complex_dot(h + user * self.width, w, self.width, &re, &im)
            mean = self.mean[l * self.users + user] * unit
            self.heard[user].re += mean * re
            self.heard[user].im += mean * im
            self.heard[user].scatter += self.variance[l * self.users + user] / self.noise_w * (re * re + im * im)

    cdef void find_rates(
        self, const unsigned char *links, const unsigned char *kept, double fraction, double *rates
    ) noexcept nogil:
        cdef Py_ssize_t stream, segment, l, user
        cdef Heard *at
        cdef double power
        for stream in range(self.users):
            for user in range(self.users):
                self.heard[user].re = self.heard[user].im = self.heard[user].scatter = 0
            for segment in range(2):
                for l in range(self.satellites):
                    if links[l * self.users + stream] and (kept[l * self.users + stream] == 0) == segment:
                        self.send(l, stream)
                for user in range(self.users):
                    at = self.heard + user
                    power = at.re * at.re + at.im * at.im
                    if user == stream:
                        at.signal[segment], power = power, 0
                    at.interference[segment] += power + at.scatter
        for user in range(self.users):
            at = self.heard + user
            rates[user] = fraction * log1p(at.signal[0] / (1 + at.interference[0]))
            rates[user] = (rates[user] + (1 - fraction) * log1p(at.signal[1] / (1 + at.interference[1]))) / M_LN2


def score_beams(tuple frame, beams, double tolerance):
    if frame[0].shape != beams.shape:
        raise ValueError("the frame's arrays and the beams must agree in shape")
    cdef Py_ssize_t satellites, users, antennas, l, user, n, count, new, pair, handovers = 0
    satellites, users, antennas = beams.shape
    cdef Py_ssize_t pairs = satellites * users
    cdef _Scorer scorer = _Scorer(satellites, users, antennas)
    scorer.response = <double *>entries(frame[0], pairs * antennas, 2 * sizeof(double))
    scorer.beams = <double *>entries(beams, pairs * antennas, 2 * sizeof(double))
    scorer.mean, scorer.variance, scorer.noise_w = floats(frame[1], pairs), floats(frame[2], pairs), frame[8]
    min_rate, capacity, budget = floats(frame[3], users), floats(frame[4], satellites), floats(frame[5], satellites)
    usable, kept = flags(frame[6], pairs), flags(frame[7], pairs)
    max_links, max_handovers = floats(frame[11], users), floats(frame[12], satellites)
    results = np.empty(users), np.empty(users, _FLAG), np.empty((satellites, users), _FLAG), np.empty(satellites)
    rates, served = floats(results[0], users), flags(results[1], users)
    links, load = flags(results[2], pairs), floats(results[3], satellites)
    cdef double power, radiated = 0, fraction = frame[10]
    cdef bint within_limits = True

    clear_wide_registers()
    for l in range(satellites):
        load[l] = count = new = 0
        for pair in range(l * users, (l + 1) * users):
            power = 0
            for n in range(pair * antennas, (pair + 1) * antennas):
                power += real_dot(scorer.beams + 2 * n, scorer.beams + 2 * n)
            links[pair] = power != 0
            if power != 0:
                count += 1
                load[l] += power
                radiated += power if kept[pair] else (1 - fraction) * power
                new += not kept[pair]
                within_limits &= usable[pair] != 0
        handovers += new
        within_limits &= count <= capacity[l] and new <= max_handovers[l] and load[l] <= budget[l] * (1 + tolerance)
    for user in range(users):
        count = 0
        for l in range(satellites):
            count += links[l * users + user]
        within_limits &= count <= max_links[user]
    # Handing the interpreter's lock to another thread takes longer than a small frame does.
    if pairs * antennas * users < 10**6:
        scorer.find_rates(links, kept, fraction, rates)
    else:
        with nogil:
            scorer.find_rates(links, kept, fraction, rates)
    for user in range(users):
        served[user] = rates[user] >= min_rate[user] * (1 - tolerance)
    return (*results, radiated, handovers, within_limits)
