"""Collects the distinct patterns of a training image.

Cells hold codes: 0 is missing or beyond the border, 1 to K are the categories. A pattern is the codes of the
centre and then of the template's nodes, packed from the top bit down into as many 32-bit words as it needs.
"""
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ..common.blocks cimport BlockOps, block_ops
from ..common.cpu cimport prefetch

import numpy as np

cdef enum:
    RUN = 256  # cells packed at a time
    SLACK = 32  # `pack` reads this far past a run
    LEAP = 8  # the most that the table grows by at once


cdef class PatternSet:
    """A hash set of patterns with their counts. `offsets` are the nodes' (z, y, x), without the centre."""

    cdef readonly Py_ssize_t size
    cdef readonly int bits
    cdef const BlockOps *ops
    cdef const uint8_t **sources
    cdef int per_word
    cdef Py_ssize_t nodes, words, nz, ny, nx, margin, scanned
    cdef const int64_t[:, ::1] offsets
    cdef const uint8_t[:, ::1] image  # rows padded along x; the last is empty, and stands for all outside
    cdef uint32_t[:, ::1] keys, run
    cdef uint32_t[::1] tally
    cdef uint64_t[::1] slots  # hash in the upper half, pattern number + 1 in the lower; 0 is free
    cdef int slot_shift

    def __init__(self, image, offsets, int categories, int simd_path):
        self.ops = block_ops(simd_path)
        self.bits = (<object>categories).bit_length()
        self.per_word = 32 // self.bits
        self.nodes = len(offsets) + 1
        self.words = (self.nodes + self.per_word - 1) // self.per_word
        self.nz, self.ny, self.nx = image.shape
        offsets = np.clip(np.vstack([(0, 0, 0), offsets]), np.negative(image.shape), image.shape).astype(np.int64)
        self.offsets = offsets
        self.margin = np.abs(offsets[:, 2]).max()
        padded = np.zeros((self.nz * self.ny + 1, self.nx + 2 * self.margin + SLACK), np.uint8)
        padded[:self.nz * self.ny, self.margin:self.margin + self.nx] = image.reshape(-1, self.nx)
        self.image = padded
        self.run = np.empty((self.words, RUN), np.uint32)
        self.keys = np.empty((0, self.words), np.uint32)
        self.tally = np.empty(0, np.uint32)
        self.slots = np.empty(0, np.uint64)
        self.sources = <const uint8_t **>PyMem_Malloc(self.nodes * sizeof(void *))
        if self.sources == NULL:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.sources)

    @property
    def counts(self):
        return np.asarray(self.tally[:self.size])

    @property
    def packed(self):
        return np.asarray(self.keys[:self.size])

    cdef int reserve(self, Py_ssize_t needed, Py_ssize_t cells) except -1:
        if needed <= self.tally.shape[0]:
            return 0
        # Growing moves every pattern, so it makes room for all the cells at the rate seen so far.
        cdef Py_ssize_t expected = <Py_ssize_t>(<double>self.size / max(self.scanned, 1) * (cells - self.scanned))
        cdef Py_ssize_t room = min(max(min(needed + expected, LEAP * needed), 2 * self.tally.shape[0]), cells)
        cdef uint32_t[:, ::1] keys = np.empty((room, self.words), np.uint32)
        cdef uint32_t[::1] tally = np.empty(room, np.uint32)
        cdef int slot_bits = min((<object>(room + room // 2)).bit_length(), 32)
        cdef uint64_t[::1] old = self.slots
        cdef size_t slot, last = (<size_t>1 << slot_bits) - 1
        cdef Py_ssize_t i
        self.slots = np.zeros(last + 1, np.uint64)
        self.slot_shift = 32 - slot_bits
        with nogil:
            if self.size:
                memcpy(&keys[0, 0], &self.keys[0, 0], 4 * self.size * self.words)
                memcpy(&tally[0], &self.tally[0], 4 * self.size)
            for i in range(old.shape[0]):
                if old[i]:
                    slot = old[i] >> 32 >> self.slot_shift
                    while self.slots[slot]:
                        slot = (slot + 1) & last
                    self.slots[slot] = old[i]
        self.keys, self.tally = keys, tally
        return 0

    def add(self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t cells):
        """Add the patterns centred on `start` to `stop`, counted with x fastest. All calls add at most `cells`."""
        cdef Py_ssize_t width
        self.reserve(self.size + stop - start, cells)
        self.scanned += stop - start
        with nogil:
            while start < stop:
                width = min(<Py_ssize_t>RUN, stop - start, self.nx - start % self.nx)
                self.add_run(start // self.nx, start % self.nx, width)
                start += width

    cdef void add_run(self, Py_ssize_t row, Py_ssize_t x, Py_ssize_t width) noexcept nogil:
        cdef uint32_t hashes[RUN]
        cdef Py_ssize_t i, w, z, y, source, words = self.words, z0 = row // self.ny, y0 = row % self.ny
        cdef uint32_t *run = &self.run[0, 0]
        cdef uint32_t *keys = &self.keys[0, 0]
        cdef uint32_t *tally = &self.tally[0]
        cdef uint32_t *key
        cdef uint64_t *slots = &self.slots[0]
        cdef size_t slot, last = self.slots.shape[0] - 1, size = self.size
        cdef uint32_t number, differs
        cdef int shift = self.slot_shift
        for i in range(self.nodes):
            z, y = z0 + self.offsets[i, 0], y0 + self.offsets[i, 1]
            source = z * self.ny + y if 0 <= z < self.nz and 0 <= y < self.ny else self.nz * self.ny
            self.sources[i] = &self.image[source, self.margin + x + self.offsets[i, 2]]
        cdef const uint8_t *centres = self.sources[0]
        memset(hashes, 0, sizeof(hashes))
        for w in range(words):
            self.ops.pack(self.sources + w * self.per_word,
                          min(self.per_word, self.nodes - w * self.per_word),
                          self.bits, width, run + w * RUN, hashes)
        for i in range(width):
            prefetch(slots + (hashes[i] >> shift))
        for i in range(width):
            if centres[i] == 0:
                continue
            slot = hashes[i] >> shift
            while slots[slot]:
                if slots[slot] >> 32 == hashes[i]:
                    number = <uint32_t>slots[slot] - 1
                    key = keys + number * words
                    differs = 0
                    for w in range(words):
                        differs |= key[w] ^ run[w * RUN + i]
                    if not differs:
                        tally[number] += 1
                        break
                slot = (slot + 1) & last
            else:
                key = keys + size * words
                for w in range(words):
                    key[w] = run[w * RUN + i]
                tally[size] = 1
                size += 1
                slots[slot] = <uint64_t>hashes[i] << 32 | size
        self.size = size

    cdef inline uint64_t head(self, Py_ssize_t number) noexcept nogil:
        """The pattern's first two words, joined without a gap."""
        cdef uint64_t head = <uint64_t>self.keys[number, 0] << 32
        if self.words > 1:
            head |= <uint64_t>self.keys[number, 1] << (32 - self.per_word * self.bits)
        return head

    def sort_keys(self, int number_bits):
        """For each pattern, its first codes in the upper bits and its number in the lower `number_bits`."""
        result = np.empty(self.size, np.uint64)
        cdef uint64_t[::1] out = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.size):
                out[i] = self.head(i) >> number_bits << number_bits | i
        return result
