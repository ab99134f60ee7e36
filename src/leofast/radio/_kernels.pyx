# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Steering vectors, the interference matrix Omega, and the hardening-bound rates."""

import numpy as np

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


def omega_blocks(const double[:, ::1] mean, const double[:, ::1] variance, double noise_w):
    if mean.shape[0] != variance.shape[0] or mean.shape[1] != variance.shape[1]:
        raise ValueError("mean and variance must have one shape")
    result = np.empty((mean.shape[1], mean.shape[0], mean.shape[0]))
    cdef double[:, :, ::1] blocks = result
    cdef Py_ssize_t user
    for user in range(mean.shape[1]):
        fill_omega(mean, variance, noise_w, user, blocks[user])
    return result


def segment_rates(response, const double[:, ::1] mean, const double[:, ::1] variance, double noise_w, beams, kept):
    cdef Py_ssize_t satellites = mean.shape[0], users = mean.shape[1]
    pairs = (satellites, users)
    if response.shape != beams.shape or response.shape[:-1] != pairs or kept.shape != pairs:
        raise ValueError("response, mean, beams and kept must agree in shape")
    if (variance.shape[0], variance.shape[1]) != pairs:
        raise ValueError("mean and variance must have one shape")
    cdef const double[:, :, ::1] h = response.view(float)
    cdef const double[:, :, ::1] w = beams.view(float)
    cdef const unsigned char[:, ::1] is_kept = kept.view(np.uint8)
    rates_array, power_array = np.empty((2, users)), np.empty(pairs)
    cdef double[:, ::1] rates = rates_array, power = power_array
    # Omega's rows are followed by two for the real and imaginary gains of one stream.
    cdef double[:, ::1] omega = np.empty((satellites + 2, satellites))
    cdef double *gain_re = &omega[satellites, 0]
    cdef double *gain_im = &omega[satellites + 1, 0]
    # Per stream: its senders, kept ones first, then how many are kept and how many there are.
    cdef Py_ssize_t[:, ::1] senders = np.zeros((users, satellites + 2), np.intp)
    cdef Py_ssize_t user, stream, l, m, a, b, n, count, segment, width = h.shape[2]
    cdef double real, imag, heard, total, signal_re, signal_im, unit = 1 / sqrt(noise_w)
    cdef double interference[2]
    cdef double signal[2]
    with nogil:
        for l in range(satellites):
            for stream in range(users):
                total = 0
                for n in range(width):
                    total += w[l, stream, n] * w[l, stream, n]
                power[l, stream] = total
        for stream in range(users):
            count = 0
            for segment in range(2):
                for l in range(satellites):
                    if power[l, stream] > 0 and (is_kept[l, stream] != 0) == (segment == 0):
                        senders[stream, count] = l
                        count += 1
                senders[stream, satellites + segment] = count
        for user in range(users):
            fill_omega(mean, variance, noise_w, user, omega)
            interference[0] = interference[1] = signal[0] = signal[1] = 0
            for stream in range(users):
                heard = signal_re = signal_im = 0
                for a in range(senders[stream, satellites + 1]):
                    l = senders[stream, a]
                    real = imag = 0
                    for n in range(0, width, 2):
                        real += h[l, user, n] * w[l, stream, n] - h[l, user, n + 1] * w[l, stream, n + 1]
                        imag += h[l, user, n] * w[l, stream, n + 1] + h[l, user, n + 1] * w[l, stream, n]
                    gain_re[a], gain_im[a] = real, imag
                    if stream == user:
                        heard += variance[l, user] / noise_w * (real * real + imag * imag)
                        signal_re += mean[l, user] * unit * real
                        signal_im += mean[l, user] * unit * imag
                    else:
                        heard += omega[l, l] * (real * real + imag * imag)
                        for b in range(a):
                            m = senders[stream, b]
                            heard += 2 * omega[l, m] * (real * gain_re[b] + imag * gain_im[b])
                    for segment in range(2):
                        if a + 1 == senders[stream, satellites + segment]:
                            # Rounding can take a perfect null just below zero.
                            interference[segment] += max(heard, 0.0)
                            if stream == user:
                                signal[segment] = signal_re * signal_re + signal_im * signal_im
            for segment in range(2):
                rates[segment, user] = log1p(signal[segment] / (1 + interference[segment])) / M_LN2
    return rates_array, power_array
