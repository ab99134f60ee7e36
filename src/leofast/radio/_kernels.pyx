# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Steering vectors, the interference matrix Omega, and the use-and-then-forget rates."""

import numpy as np

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport M_LN2, M_PI, cos, log1p, sin, sqrt

_FLAG = np.dtype(bool)


def steering_vectors(cos_along, cos_across, Py_ssize_t rows, Py_ssize_t columns, double spacing, amplitude=None):
    if np.shape(cos_along) != np.shape(cos_across):
        raise ValueError("cos_along and cos_across must have one shape")
    if amplitude is not None and np.shape(amplitude) != np.shape(cos_along):
        raise ValueError("amplitude must have the shape of the cosines")
    if rows < 1 or columns < 1:
        raise ValueError("an array needs at least one row and one column")
    cdef const double[::1] along = np.ascontiguousarray(cos_along, dtype=float).ravel()
    cdef const double[::1] across = np.ascontiguousarray(cos_across, dtype=float).ravel()
    cdef const double[::1] factor = None if amplitude is None else np.ascontiguousarray(amplitude, dtype=float).ravel()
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
    return result.reshape((*np.shape(cos_along), rows * columns))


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


@cython.final
cdef class _Scorer:
    """One evaluation of beams. Per stream, `senders` lists the satellites that send it, the kept ones first."""

    cdef Py_ssize_t satellites, users, width  # The width is twice the number of antennas.
    cdef const double *response
    cdef const double *beams
    cdef const double *mean
    cdef const double *variance
    cdef double noise_w
    cdef Py_ssize_t *senders
    cdef Py_ssize_t *ends  # For each stream, these are the ends of its kept senders and of all its senders.
    cdef double *gain  # This holds a real and an imaginary part for each sender of one stream.
    cdef double *omega

    def __cinit__(self, Py_ssize_t satellites, Py_ssize_t users, Py_ssize_t antennas):
        self.satellites, self.users, self.width = satellites, users, 2 * antennas
        self.senders = <Py_ssize_t *>PyMem_Malloc(users * (satellites + 2) * sizeof(Py_ssize_t))
        self.gain = <double *>PyMem_Malloc(satellites * (satellites + 2) * sizeof(double))
        if not self.senders or not self.gain:
            raise MemoryError
        self.ends, self.omega = self.senders + users * satellites, self.gain + 2 * satellites

    def __dealloc__(self):
        PyMem_Free(self.senders)
        PyMem_Free(self.gain)

    cdef void fill_omega(self, Py_ssize_t user) noexcept nogil:
        cdef Py_ssize_t first, second
        cdef const double *mean = self.mean + user
        cdef double unit = 1 / sqrt(self.noise_w)
        cdef double *row
        for first in range(self.satellites):
            row = self.omega + first * self.satellites
            for second in range(self.satellites):
                row[second] = (mean[first * self.users] * unit) * (mean[second * self.users] * unit)
            row[first] += self.variance[first * self.users + user] / self.noise_w

    cdef inline void find_gain(self, Py_ssize_t l, Py_ssize_t user, Py_ssize_t stream, double *gain) noexcept nogil:
        cdef const double *h = self.response + (l * self.users + user) * self.width
        cdef const double *w = self.beams + (l * self.users + stream) * self.width
        cdef double same_re = 0, same_im = 0, cross_re = 0, cross_im = 0
        cdef Py_ssize_t n
        for n in range(0, self.width, 2):
            same_re += h[n] * w[n]
            same_im += h[n + 1] * w[n + 1]
            cross_re += h[n] * w[n + 1]
            cross_im += h[n + 1] * w[n]
        gain[0], gain[1] = same_re - same_im, cross_re + cross_im

    cdef double rate(self, Py_ssize_t user, double fraction) noexcept nogil:
        cdef Py_ssize_t stream, segment, a, b, l
        cdef const Py_ssize_t *senders
        cdef double *g = self.gain
        cdef double heard, signal_re, signal_im, unit = 1 / sqrt(self.noise_w)
        cdef double[2] noise = [1, 1]
        cdef double[2] signal = [0, 0]
        self.fill_omega(user)
        for stream in range(self.users):
            senders = self.senders + stream * self.satellites
            heard = signal_re = signal_im = 0
            for segment in range(2):
                for a in range(self.ends[2 * stream] if segment else 0, self.ends[2 * stream + segment]):
                    l = senders[a]
                    self.find_gain(l, user, stream, g + 2 * a)
                    if stream == user:
                        heard += self.variance[l * self.users + user] / self.noise_w * real_dot(g + 2 * a, g + 2 * a)
                        signal_re += self.mean[l * self.users + user] * unit * g[2 * a]
                        signal_im += self.mean[l * self.users + user] * unit * g[2 * a + 1]
                        continue
                    omega = self.omega + l * self.satellites
                    for b in range(a + 1):
                        heard += (1 + (b < a)) * omega[senders[b]] * real_dot(g + 2 * a, g + 2 * b)
                noise[segment] += 0 if heard < 0 else heard  # Rounding can take a perfect null below zero.
                if stream == user:
                    signal[segment] = signal_re * signal_re + signal_im * signal_im
        return (fraction * log1p(signal[0] / noise[0]) + (1 - fraction) * log1p(signal[1] / noise[1])) / M_LN2


def score_beams(tuple frame, beams, double tolerance):
    if frame[0].shape != beams.shape:
        raise ValueError("the frame's arrays and the beams must agree in shape")
    cdef Py_ssize_t satellites, users, antennas, l, user, n, count, segment, new, pair, handovers = 0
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
        for segment in range(2):
            for l in range(satellites):
                if links[l * users + user] and (kept[l * users + user] != 0) == (segment == 0):
                    scorer.senders[user * satellites + count] = l
                    count += 1
            scorer.ends[2 * user + segment] = count
        within_limits &= count <= max_links[user]
    # Handing the interpreter's lock to another thread takes longer than a small frame does.
    if pairs * antennas * users < 10**6:
        for user in range(users):
            rates[user] = scorer.rate(user, fraction)
    else:
        with nogil:
            for user in range(users):
                rates[user] = scorer.rate(user, fraction)
    for user in range(users):
        served[user] = rates[user] >= min_rate[user] * (1 - tolerance)
    return (*results, radiated, handovers, within_limits)
