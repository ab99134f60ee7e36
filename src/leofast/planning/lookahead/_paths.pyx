# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The loops of the dynamic programme. programme.py explains it, and has checked every position."""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t

cdef enum:
    MOST_PATHS = 8  # Further links of one user add too little gain to change the value of the others.


cdef inline double positive(double value) noexcept nogil:
    return value if value > 0 else 0


@cython.final
cdef class Paths:
    cdef Py_ssize_t frames
    cdef const int32_t[::1] starts, satellite
    cdef const double[::1] gain, max_links
    cdef const double[:, ::1] fee
    cdef const unsigned char[::1] kept
    cdef int32_t[::1] before, after  # These give the same link in the neighbouring frames, or -1.
    cdef int32_t[::1] path_of  # The paths of a cell are numbered from 1, and a link that is off has 0.
    cdef int32_t[::1] entry  # For each frame, this is the best link for a path that holds none, or -1 to stay off.
    cdef double[::1] value  # This is what a path saves by holding the link when the link's frame starts.
    cdef double[::1] credit
    cdef double[:, ::1] slack, multiplier
    cdef double weight, final_share

    def __init__(self, starts, satellite, gain, kept, fee, max_links, max_users, double weight, double final_share):
        self.starts, self.satellite, self.gain, self.kept, self.fee = starts, satellite, gain, kept, fee
        self.frames, self.max_links, self.weight, self.final_share = fee.shape[1], max_links, weight, final_share
        self.before, self.after = np.full((2, gain.size), -1, np.int32)
        self.path_of, self.entry = np.zeros(gain.size, np.int32), np.empty(self.frames, np.int32)
        self.value, self.credit = np.zeros((2, gain.size))
        self.slack, self.multiplier = np.tile(max_users, (self.frames, 1)), np.zeros((self.frames, max_users.size))
        self.connect(np.full(max_users.size, -1, np.int32))

    cdef void connect(self, int32_t[::1] latest) noexcept:
        """Join each link to the same cell's link from the same satellite in the frames before and after."""
        cdef Py_ssize_t stage, link, earlier
        for stage in range(self.starts.shape[0] - 1):
            for link in range(self.starts[stage], self.starts[stage + 1]):
                earlier = latest[self.satellite[link]]
                if stage % self.frames and earlier >= self.starts[stage - 1]:
                    self.before[link], self.after[earlier] = earlier, link
                latest[self.satellite[link]] = link

    cdef double congestion(self, Py_ssize_t frame, Py_ssize_t satellite, int added) noexcept nogil:
        """Return the cost of a satellite's capacity in the augmented Lagrangian, with `added` more links."""
        return positive(self.multiplier[frame, satellite] + self.weight * (added - self.slack[frame, satellite]))

    cdef void value_backwards(self, Py_ssize_t cell, int path) noexcept nogil:
        """Take one path off its links, and find the value of each link and the best new link of each frame."""
        cdef Py_ssize_t frame, link, earlier, later, first, last
        cdef double others, best, cost, saving, growth
        for frame in range(self.frames - 1, -1, -1):
            first, last = self.starts[cell * self.frames + frame], self.starts[cell * self.frames + frame + 1]
            others = 0
            for link in range(first, last):
                if self.path_of[link] == path:
                    self.path_of[link] = 0
                    self.slack[frame, self.satellite[link]] += 1
                elif self.path_of[link]:
                    others += self.gain[link]
            best, self.entry[frame] = 1 / others if others > 0 else INFINITY, -1
            for link in range(first, last):
                if self.path_of[link]:
                    continue
                earlier, later, saving = self.before[link], self.after[link], 0
                if later >= 0:
                    saving = self.fee[cell, frame + 1] if self.path_of[later] else self.value[later]
                elif frame == self.frames - 1:
                    growth = self.gain[link] / self.gain[earlier] if earlier >= 0 else INFINITY
                    saving = self.final_share * self.fee[cell, frame] * min(positive(growth - 0.5), 1)
                cost = 1 / (others + self.gain[link]) + self.congestion(frame, self.satellite[link], 1) - saving
                self.value[link] = cost
                if frame == 0:
                    self.credit[link] = saving
                if not (self.kept[link] or (earlier >= 0 and self.path_of[earlier] not in (0, path))):
                    cost += self.fee[cell, frame]
                if cost < best:
                    best, self.entry[frame] = cost, link
            for link in range(first, last):
                self.value[link] = positive(best - self.value[link])

    cdef bint follow_forwards(self, Py_ssize_t cell, int path) noexcept nogil:
        """Put the path on its best links, and tell whether it has any."""
        cdef Py_ssize_t frame, link = -1
        cdef bint is_used = False
        for frame in range(self.frames):
            if link >= 0:
                link = self.after[link]
            if link < 0 or self.path_of[link] or self.value[link] <= 0:
                link = self.entry[frame]
            if link >= 0:
                self.path_of[link], is_used = path, True
                self.slack[frame, self.satellite[link]] -= 1
        return is_used

    def sweep(self):
        cdef Py_ssize_t cell, frame, satellite, link
        cdef int path, used
        cdef bint has_interplay = False
        with nogil:
            for cell in range(self.fee.shape[0]):
                used = 0
                for link in range(self.starts[cell * self.frames], self.starts[(cell + 1) * self.frames]):
                    used = max(used, self.path_of[link])
                for path in range(1, <int> min(self.max_links[cell], MOST_PATHS) + 1):
                    self.value_backwards(cell, path)
                    if self.follow_forwards(cell, path):
                        has_interplay |= path > 1
                    elif path >= used:
                        break
            for frame in range(self.frames):
                for satellite in range(self.slack.shape[1]):
                    self.multiplier[frame, satellite] = self.congestion(frame, satellite, 0)
                    has_interplay |= self.slack[frame, satellite] <= 0
        return np.asarray(self.credit), has_interplay
