# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Steering vectors, the interference matrix Omega, and the hardening-bound rates."""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport M_LN2, M_PI, cos, log1p, sin, sqrt


def steering_vectors(cos_along, cos_across, Py_ssize_t rows, Py_ssize_t columns, double spacing):
    if np.shape(cos_along) != np.shape(cos_across):
        raise ValueError("cos_along and cos_across must have one shape")
    if rows < 1 or columns < 1:
        raise ValueError("an array needs at least one row and one column")
    cdef const double[::1] along = np.ascontiguousarray(cos_along, dtype=float).ravel()
    cdef const double[::1] across = np.ascontiguousarray(cos_across, dtype=float).ravel()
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
    return result.reshape((*np.shape(cos_along), rows * columns))


cdef void fill_omega(
    const double[:, ::1] mean, const double[:, ::1] variance, double noise_w, Py_ssize_t user, double[:, ::1] block
) noexcept nogil:
    cdef Py_ssize_t first, second
    cdef double unit = 1 / sqrt(noise_w)
    for first in range(mean.shape[0]):
        for second in range(mean.shape[0]):
            block[first, second] = (mean[first, user] * unit) * (mean[second, user] * unit)
        block[first, first] += variance[first, user] / noise_w


cdef inline double real_dot(const double *a, const double *b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1]


cdef class _Scorer:
    """One evaluation of beams. Per stream, `senders` lists the satellites that send it, the kept ones first."""

    cdef const double[:, :, ::1] response, beams
    cdef const double[:, ::1] mean, variance
    cdef double[:, ::1] omega
    cdef double noise_w
    cdef Py_ssize_t *senders
    cdef Py_ssize_t *ends  # per stream: of its kept senders, and of all
    cdef double *gain  # per sender of one stream, real and imaginary

    def __cinit__(self, Py_ssize_t satellites, Py_ssize_t users):
        self.senders = <Py_ssize_t *>PyMem_Malloc(users * (satellites + 2) * sizeof(Py_ssize_t))
        self.gain = <double *>PyMem_Malloc(2 * satellites * sizeof(double))
        if not self.senders or not self.gain:
            raise MemoryError
        self.ends = self.senders + users * satellites
        self.omega = np.empty((satellites, satellites))

    def __dealloc__(self):
        PyMem_Free(self.senders)
        PyMem_Free(self.gain)

    cdef void find_gain(self, Py_ssize_t satellite, Py_ssize_t user, Py_ssize_t stream, double *gain) noexcept nogil:
        cdef const double *h = &self.response[satellite, user, 0]
        cdef const double *w = &self.beams[satellite, stream, 0]
        cdef double same_re = 0, same_im = 0, cross_re = 0, cross_im = 0
        cdef Py_ssize_t n
        for n in range(0, self.response.shape[2], 2):
            same_re += h[n] * w[n]
            same_im += h[n + 1] * w[n + 1]
            cross_re += h[n] * w[n + 1]
            cross_im += h[n + 1] * w[n]
        gain[0], gain[1] = same_re - same_im, cross_re + cross_im

    cdef double rate(self, Py_ssize_t user, double fraction) noexcept nogil:
        cdef Py_ssize_t satellites = self.mean.shape[0], stream, segment, a, b, l
        cdef const Py_ssize_t *senders
        cdef double *g = self.gain
        cdef double heard, signal_re, signal_im, unit = 1 / sqrt(self.noise_w)
        cdef double[2] noise = [1, 1]
        cdef double[2] signal = [0, 0]
        fill_omega(self.mean, self.variance, self.noise_w, user, self.omega)
        for stream in range(self.mean.shape[1]):
            senders = self.senders + stream * satellites
            heard = signal_re = signal_im = 0
            for segment in range(2):
                for a in range(self.ends[2 * stream] if segment else 0, self.ends[2 * stream + segment]):
                    l = senders[a]
                    self.find_gain(l, user, stream, g + 2 * a)
                    if stream == user:
                        heard += self.variance[l, user] / self.noise_w * real_dot(g + 2 * a, g + 2 * a)
                        signal_re += self.mean[l, user] * unit * g[2 * a]
                        signal_im += self.mean[l, user] * unit * g[2 * a + 1]
                        continue
                    for b in range(a + 1):
                        heard += (1 + (b < a)) * self.omega[l, senders[b]] * real_dot(g + 2 * a, g + 2 * b)
                noise[segment] += 0 if heard < 0 else heard  # rounding can take a perfect null just below zero
                if stream == user:
                    signal[segment] = signal_re * signal_re + signal_im * signal_im
        return (fraction * log1p(signal[0] / noise[0]) + (1 - fraction) * log1p(signal[1] / noise[1])) / M_LN2


cdef const unsigned char[:, ::1] as_bytes(flags):
    return flags.view(np.uint8)


def score_beams(frame, beams, double tolerance):
    response, mean, variance, min_rates, capacities, budgets, usable_array, kept_array = frame[:8]
    noise_w, _, handover_fraction = frame[8:11]
    cdef const double[::1] max_links = frame[11], max_handovers = frame[12]
    pairs = mean.shape
    cdef Py_ssize_t satellites = pairs[0], users = pairs[1], l, user, n, count, segment, new, handovers = 0
    if not (
        response.shape == beams.shape
        and response.size
        and response.ndim == 3
        and response.shape[:2] == variance.shape == usable_array.shape == kept_array.shape == pairs
        and min_rates.shape + capacities.shape + budgets.shape == (users, satellites, satellites)
        and (max_links.shape[0], max_handovers.shape[0]) == (users, satellites)
    ):
        raise ValueError("the frame's arrays and the beams must agree in shape")
    cdef _Scorer scorer = _Scorer(satellites, users)
    scorer.response, scorer.beams = response.view(float), beams.view(float)
    scorer.mean, scorer.variance, scorer.noise_w = mean, variance, noise_w
    cdef const double[::1] min_rate = min_rates, capacity = capacities, budget = budgets
    cdef const unsigned char[:, ::1] usable = as_bytes(usable_array), kept = as_bytes(kept_array)
    rates_array, served_array = np.empty(users), np.empty(users, bool)
    links_array, load_array = np.empty(pairs, bool), np.empty(satellites)
    cdef double[::1] rates = rates_array, load = load_array
    cdef unsigned char[::1] served = served_array.view(np.uint8)
    cdef unsigned char[:, ::1] links = links_array.view(np.uint8)
    cdef double power, radiated = 0, fraction = handover_fraction
    cdef bint within_limits = True

    for l in range(satellites):
        load[l] = count = new = 0
        for user in range(users):
            power = 0
            for n in range(scorer.beams.shape[2]):
                power += scorer.beams[l, user, n] * scorer.beams[l, user, n]
            links[l, user] = power != 0
            if power != 0:
                count += 1
                load[l] += power
                radiated += power if kept[l, user] else (1 - fraction) * power
                new += not kept[l, user]
                within_limits &= usable[l, user] != 0
        handovers += new
        within_limits &= count <= capacity[l] and new <= max_handovers[l] and load[l] <= budget[l] * (1 + tolerance)
    for user in range(users):
        count = 0
        for segment in range(2):
            for l in range(satellites):
                if links[l, user] and (kept[l, user] != 0) == (segment == 0):
                    scorer.senders[user * satellites + count] = l
                    count += 1
            scorer.ends[2 * user + segment] = count
        within_limits &= count <= max_links[user]
    # Handing the interpreter's lock to another thread takes longer than a small frame does.
    if response.size * users < 10**6:
        for user in range(users):
            rates[user] = scorer.rate(user, fraction)
    else:
        with nogil:
            for user in range(users):
                rates[user] = scorer.rate(user, fraction)
    for user in range(users):
        served[user] = rates[user] >= min_rate[user] * (1 - tolerance)
    return rates_array, served_array, links_array, load_array, radiated, handovers, within_limits
