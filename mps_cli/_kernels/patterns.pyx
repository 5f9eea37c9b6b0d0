"""Collects the distinct patterns of a training image, and turns them into bit rows.

Cells hold codes: 0 is missing or beyond the border, 1 to K are the categories. A pattern is the codes of the
centre and then of the template's nodes, packed from the top bit down into as many 32-bit words as it needs.
"""
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .blocks cimport Block, BlockOps, block_ops
from .cpu cimport prefetch

import numpy as np

cdef enum:
    RUN = 256  # cells packed at a time
    SLACK = 32  # `pack` reads this far past a run


cdef class PatternSet:
    """A hash set of patterns with their counts. `offsets` are (z, y, x) rows, with the centre first."""

    cdef readonly Py_ssize_t size
    cdef readonly int bits
    cdef const BlockOps *ops
    cdef const uint8_t **sources
    cdef int categories, per_word
    cdef Py_ssize_t nodes, words, nz, ny, nx, margin
    cdef const int64_t[:, ::1] offsets
    cdef const uint8_t[:, ::1] image  # rows padded along x; the last is empty, and stands for all outside
    cdef uint32_t[:, ::1] keys, run
    cdef uint32_t[::1] tally
    cdef uint64_t[::1] slots  # hash in the upper half, pattern number + 1 in the lower; 0 is free
    cdef int slot_shift

    def __init__(self, image, offsets, int categories, int path):
        self.ops = block_ops(path)
        self.categories = categories
        self.bits = (<object>categories).bit_length()
        self.per_word = 32 // self.bits
        self.nodes = len(offsets)
        self.words = (self.nodes + self.per_word - 1) // self.per_word
        self.nz, self.ny, self.nx = image.shape
        offsets = np.clip(offsets, np.negative(image.shape), image.shape).astype(np.int64)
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

    cdef int reserve(self, Py_ssize_t needed) except -1:
        if needed <= self.tally.shape[0]:
            return 0
        cdef Py_ssize_t room = min(max(needed, 2 * self.tally.shape[0]), self.nz * self.ny * self.nx)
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

    def add(self, Py_ssize_t start, Py_ssize_t stop):
        """Add the patterns centred on the cells `start` to `stop`, counted with x fastest."""
        cdef Py_ssize_t width
        self.reserve(self.size + stop - start)
        with nogil:
            while start < stop:
                width = min(<Py_ssize_t>RUN, stop - start, self.nx - start % self.nx)
                self.add_run(start // self.nx, start % self.nx, width)
                start += width

    cdef void add_run(self, Py_ssize_t row, Py_ssize_t x, Py_ssize_t width) noexcept nogil:
        cdef uint32_t hashes[RUN]
        cdef Py_ssize_t i, w, z, y, source, words = self.words, z0 = row // self.ny, y0 = row % self.ny
        cdef uint32_t *run = &self.run[0, 0]
        cdef uint32_t *key
        cdef uint64_t *slots = &self.slots[0]
        cdef size_t slot, last = self.slots.shape[0] - 1
        cdef uint32_t number, differs
        for i in range(self.nodes):
            z, y = z0 + self.offsets[i, 0], y0 + self.offsets[i, 1]
            source = z * self.ny + y if 0 <= z < self.nz and 0 <= y < self.ny else self.nz * self.ny
            self.sources[i] = &self.image[source, self.margin + x + self.offsets[i, 2]]
        memset(hashes, 0, sizeof(hashes))
        for w in range(words):
            self.ops.pack(self.sources + w * self.per_word,
                          min(self.per_word, self.nodes - w * self.per_word),
                          self.bits, width, run + w * RUN, hashes)
        for i in range(width):
            prefetch(slots + (hashes[i] >> self.slot_shift))
        for i in range(width):
            if self.sources[0][i] == 0:
                continue
            slot = hashes[i] >> self.slot_shift
            while slots[slot]:
                if slots[slot] >> 32 == hashes[i]:
                    number = <uint32_t>slots[slot] - 1
                    key = &self.keys[number, 0]
                    differs = 0
                    for w in range(words):
                        differs |= key[w] ^ run[w * RUN + i]
                    if not differs:
                        self.tally[number] += 1
                        break
                slot = (slot + 1) & last
            else:
                key = &self.keys[self.size, 0]
                for w in range(words):
                    key[w] = run[w * RUN + i]
                self.tally[self.size] = 1
                self.size += 1
                slots[slot] = <uint64_t>hashes[i] << 32 | self.size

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

    def verdicts(self, int depth, uint64_t min_count):
        """For every state of the `depth` nearest nodes, the centre code that it settles, or 0.

        A state is a number in base K + 1 with the nearest node as its first digit, and 0 for uninformed.
        It settles the centre if it has more than `min_count` replicates and all of them agree.
        """
        cdef Py_ssize_t base = self.categories + 1, states = (<object>base) ** (<object>depth)
        result = np.empty(states, np.uint8)
        cdef uint8_t[::1] out = result
        # A centre c is noted as c and, in the upper byte, its complement: two centres then share a bit.
        cdef uint16_t[::1] centres = np.zeros(states, np.uint16)
        cdef uint32_t[::1] totals = np.zeros(states if min_count else 1, np.uint32)
        cdef Py_ssize_t i, state, _node
        cdef uint64_t head
        cdef uint8_t centre
        with nogil:
            for i in range(self.size):
                head = self.head(i)
                centre = head >> (64 - self.bits)
                state = 0
                for _node in range(depth):
                    head <<= self.bits
                    state = state * base + (head >> (64 - self.bits))
                centres[state] |= centre | (centre ^ 255) << 8
                if min_count:
                    totals[state] += self.tally[i]
            fold_into_uninformed(&centres[0], states, base)
            for i in range(states):
                out[i] = 0 if centres[i] & (centres[i] >> 8) else <uint8_t>centres[i]
            if min_count:
                fold_into_uninformed(&totals[0], states, base)
                for i in range(states):
                    if totals[i] <= min_count:
                        out[i] = 0
        return result

    def slice_bits(self, const int64_t[:, ::1] members, const uint32_t[::1] plane_starts,
                   uint64_t[:, :, ::1] rows, uint64_t[:, ::1] planes, uint64_t[:, ::1] summary,
                   Py_ssize_t start, Py_ssize_t stop):
        """Fill blocks `start` to `stop`. `members` has 512 pattern numbers a block, with -1 for none.

        Row n K + c - 1 marks the patterns with code c at node n (the centre left out), and the same column of
        `summary` marks the blocks that have any. `planes` gets the binary digits of the counts.
        """
        cdef uint32_t[:, ::1] matrices = np.empty((self.words + 1, 512), np.uint32)
        cdef Block digits[32]
        cdef Py_ssize_t block, i, w, node, row
        cdef int64_t number
        cdef int code
        with nogil:
            for block in range(start, stop):
                for i in range(512):
                    if members[block, i] >= 0:
                        prefetch(&self.keys[members[block, i], 0])
                for i in range(512):
                    number = members[block, i]
                    for w in range(self.words):
                        matrices[w, i] = self.keys[number, w] if number >= 0 else 0
                    matrices[self.words, i] = self.tally[number] if number >= 0 else 0
                for w in range(self.words + 1):
                    self.ops.transpose(&matrices[w, 0])
                memcpy(&planes[plane_starts[block], 0], &matrices[self.words, 0],
                       sizeof(Block) * (plane_starts[block + 1] - plane_starts[block]))
                for node in range(1, self.nodes):
                    i = 32 - self.bits * (node % self.per_word + 1)
                    memcpy(digits, &matrices[node // self.per_word, 16 * i], sizeof(Block) * self.bits)
                    for code in range(1, self.categories + 1):
                        row = (node - 1) * self.categories + code - 1
                        if mark_equal(digits, self.bits, code, &rows[row, block, 0]):
                            summary[block >> 6, row] |= <uint64_t>1 << (block & 63)


cdef inline bint mark_equal(const Block *digits, int bits, int code, uint64_t *out) noexcept nogil:
    """Mark the patterns whose binary digits spell `code`, and tell whether there are any."""
    cdef Block match
    cdef uint64_t flip, found = 0
    cdef int bit, i
    memset(&match, 255, sizeof(Block))
    for bit in range(bits):
        flip = <uint64_t>((code >> bit) & 1) - 1
        for i in range(8):
            match.word[i] &= digits[bit].word[i] ^ flip
    for i in range(8):
        out[i] = match.word[i]
        found |= match.word[i]
    return found != 0


ctypedef fused entry:
    uint16_t
    uint32_t


cdef void fold_into_uninformed(entry *table, Py_ssize_t states, Py_ssize_t base) noexcept nogil:
    """Let digit 0 stand for any code: centres (16 bits) are united, and counts (32 bits) are added."""
    cdef Py_ssize_t span = states // base, digit, i
    cdef entry *part
    if span == 0:
        return
    for digit in range(1, base):
        part = table + digit * span
        if span > 1:
            fold_into_uninformed(part, span, base)
    if span > 1:
        fold_into_uninformed(table, span, base)
    for digit in range(1, base):
        part = table + digit * span
        for i in range(span):
            if entry is uint16_t:
                table[i] |= part[i]
            else:
                table[i] += part[i]
