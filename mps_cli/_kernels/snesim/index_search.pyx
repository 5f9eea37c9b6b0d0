"""SNESIM's query on a `PatternIndex`, in which a bit is a distinct pattern and a block has one centre.

A summary bit for each block and row tells which blocks are worth reading. The list scans the summary of all
blocks. The tree walks a trie over the nearest nodes, and scans only the ranges at the leaves that it reaches.

Most matches of an event have one centre, its favourite, and few of them matter to the draw. One shows that the event
occurs, and a few more than the rivals have make the favourite's draw sure. So the rivals' blocks are all read, but
the favourite's wait, the most promising first, until they are needed.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from ..common.blocks cimport Block, Survivors
from ..common.cpu cimport count_bits, prefetch, trailing_zeros
from ..sequential.draws cimport MAX_CODES, is_sure
from .search cimport MAX_DEPTH, Search, extend, find_rows, gather_ahead, has_enough

import numpy as np

cdef enum:  # columns of a trie; its nodes are in preorder
    NODE, CODE, SKIP, FIRST, STOP, COLUMNS

cdef enum:  # the order in which waiting blocks are read
    COMMON, LIKELY, OTHERS, TIERS

cdef enum:
    LEVELS = 3  # the summary is read for so many times four nodes; it tells little of farther ones
    FEW_BLOCKS = 100  # an index of fewer is read whole
    FIRST_HELPING = 4  # waiting blocks read at once; each helping is twice the last
    SCOUTING = 8  # the largest helping before the rivals are read

# Up to 64 blocks of one centre. `marks[n]` has those that may match the event's first 4 (n + 1) nodes.
cdef struct Group:
    uint64_t waiting
    uint64_t marks[LEVELS]
    uint32_t word, centre


cdef class ListSearch(Search):
    cdef const Block *planes
    cdef const uint64_t[:, ::1] summary
    cdef const uint64_t[::1] common
    cdef const uint32_t[::1] plane_starts
    cdef const uint8_t[::1] centres
    cdef const int64_t[::1] first_blocks
    cdef object group_memory
    cdef Group *groups  # the candidates, by ascending block
    cdef size_t group_count
    cdef int levels  # of `Group.marks` that are set
    # The favourite's groups, the next to be read, its tier, and how many blocks to read at once.
    cdef size_t first_group, stop_group, next_group, helping, largest_helping
    cdef int tier, likely_level

    def __init__(self, patterns, offsets, exact, simd_path):
        super().__init__(patterns, offsets, exact, simd_path)
        cdef const uint64_t[:, ::1] planes = patterns.planes
        self.planes, self.plane_starts = <const Block *>&planes[0, 0], patterns.plane_starts
        self.is_lazy = not exact and self.blocks >= FEW_BLOCKS
        self.summary, self.common = patterns.summary, patterns.common
        self.centres, self.first_blocks = patterns.centres, patterns.first_blocks
        cdef uint64_t[::1] memory = np.empty((len(self.summary) + self.categories + 4) * sizeof(Group) // 8, np.uint64)
        self.group_memory, self.groups = memory, <Group *>&memory[0] + 2

    cdef void open(self, const uint8_t *cell, int count, int centre) noexcept nogil:
        self.group_count = 0
        if centre:
            scan(self, count, self.first_blocks[centre - 1], self.first_blocks[centre])
        else:
            self.find_blocks(cell, count)
        list_all(self)

    cdef void find_blocks(self, const uint8_t *cell, int count) noexcept nogil:
        scan(self, count, 0, self.blocks)

    cdef bint open_by_favourite(self, const uint8_t *cell) noexcept nogil:
        cdef int count = min(self.informed, 4), favourite
        if not self.is_lazy or count == 0:
            return False
        self.group_count = 0
        self.find_blocks(cell, count)
        gather_ahead(self, cell, 4 * LEVELS)
        favourite = choose_favourite(self)
        if not favourite or not scout(self, favourite):
            return False
        list_rivals(self, favourite)
        admit(self)
        return True

    cdef void top_up(self, const Block **rows, Survivors *trial) noexcept nogil:
        cdef Survivors fresh, passed
        cdef bint has_favourite = False
        cdef size_t i
        for i in range(trial.size):
            if self.centres[trial.ids[i]] == self.favourite:
                has_favourite = True
                break
        while self.favourite and self.helping <= self.largest_helping:
            if has_favourite and has_enough(self, trial):
                return
            fresh, passed = end_of(self.alive), end_of(trial)
            fresh.size = admit_waiting(self)
            self.ops.narrow(rows, &fresh, &passed)
            trial.size += passed.size
            has_favourite |= passed.size > 0

    cdef uint64_t replicates(self, const Survivors *found, size_t i) noexcept nogil:
        return weight_of(self, found, i)

    cdef int sole_centre(self) noexcept nogil:
        cdef int centre = self.centres[self.alive.ids[0]]
        cdef size_t i = self.alive.size - 1
        while i and self.centres[self.alive.ids[i]] == centre:
            i -= 1
        return 0 if i else centre

    cdef void count_centres(self, double *weights) noexcept nogil:
        cdef size_t i, counted = 0
        while True:
            for i in range(counted, self.alive.size):
                weights[self.centres[self.alive.ids[i]] - 1] += <int64_t>weight_of(self, self.alive, i)
            self.work += 10 * (self.alive.size - counted)
            counted = self.alive.size
            if not self.favourite:
                return
            if self.draw and is_sure(weights, self.draw.factors, self.categories, self.favourite, self.draw.unit,
                                     self.draw.margin):
                self.undercounted = self.favourite
                return
            admit_waiting(self)


cdef inline uint64_t weight_of(ListSearch self, const Survivors *found, size_t i) noexcept nogil:
    cdef const uint32_t *starts = &self.plane_starts[found.ids[i]]
    return self.ops.count_weighted(found.bits + i, self.planes + starts[0], self.planes + starts[1])


cdef inline void scan(ListSearch self, int count, size_t first, size_t stop) noexcept nogil:
    """Add to the groups the blocks of a range in which each of the event's first `count` rows has a pattern."""
    cdef Group *groups = self.groups
    cdef size_t word, centre, size = self.group_count
    cdef const uint64_t *summary
    cdef uint64_t marks, everything = <uint64_t>-1
    cdef int i
    while first < stop:
        word, centre = first >> 6, self.centres[first]
        marks = everything << (first & 63)
        first = min(64 * word + 64, stop, <size_t>self.first_blocks[centre])
        marks &= everything >> (64 * word + 64 - first)
        summary = &self.summary[word, 0]
        for i in range(count):
            marks &= summary[self.event_rows[i]]
        if size and groups[size - 1].word == word and groups[size - 1].centre == centre:
            groups[size - 1].marks[0] |= marks
        else:
            groups[size].word, groups[size].centre, groups[size].marks[0] = word, centre, marks
            size += marks != 0
    self.group_count = size


cdef inline void list_blocks(ListSearch self, size_t word, uint64_t marks) noexcept nogil:
    cdef size_t size = self.opening.size
    cdef uint32_t *ids = self.opening.ids
    while marks:
        ids[size] = 64 * word + trailing_zeros(marks)
        size += 1
        marks &= marks - 1
    self.opening.size = size


cdef inline void list_all(ListSearch self) noexcept nogil:
    cdef size_t i
    self.opening.size = 0
    for i in range(self.group_count):
        list_blocks(self, self.groups[i].word, self.groups[i].marks[0])


cdef inline int choose_favourite(ListSearch self) noexcept nogil:
    """The centre with the most blocks that may match far, or 0. Its blocks are set waiting."""
    cdef int votes[MAX_CODES + 1]
    cdef int level, favourite = 0, last = min(self.informed, 4 * LEVELS) - 1, k
    cdef const int32_t *event = self.event_rows
    cdef int32_t a, b, c, d
    cdef const uint64_t *summary
    cdef Group *groups = self.groups
    cdef uint64_t marks, some
    cdef size_t i, size = self.group_count
    self.levels, self.likely_level = last // 4 + 1, 0
    for level in range(1, self.levels):
        a, b = event[4 * level], event[min(4 * level + 1, last)]
        c, d = event[min(4 * level + 2, last)], event[min(4 * level + 3, last)]
        some = 0
        for i in range(size):
            summary = &self.summary[groups[i].word, 0]
            marks = groups[i].marks[level - 1] & summary[a] & summary[b] & summary[c] & summary[d]
            groups[i].marks[level] = marks
            some |= marks
        self.likely_level += some != 0
    self.work += 100 + 3 * size * self.levels

    for k in range(self.categories + 1):
        votes[k] = 0
    for i in range(size):
        votes[groups[i].centre] += count_bits(groups[i].marks[self.likely_level])
    for k in range(1, self.categories + 1):
        if votes[k] > votes[favourite]:
            favourite = k
    self.first_group = self.stop_group = 0
    for i in range(size):
        groups[i].waiting = groups[i].marks[0]
        self.first_group += groups[i].centre < <uint32_t>favourite
        self.stop_group += groups[i].centre <= <uint32_t>favourite
    self.next_group, self.tier, self.helping = self.first_group, COMMON, FIRST_HELPING
    return favourite


cdef inline void list_waiting(ListSearch self) noexcept nogil:
    """Add the next helping of the favourite's blocks to `opening`."""
    cdef int level = min(max(self.used // 4 - 1, 0), self.levels - 1)
    cdef size_t size = self.opening.size, stop = size + self.helping
    cdef uint32_t *ids = self.opening.ids
    cdef Group *group
    cdef uint64_t marks, rest
    while size < stop and self.tier < TIERS:
        group = self.groups + self.next_group
        marks = group.waiting & group.marks[level if self.tier == OTHERS else max(level, self.likely_level)]
        if self.tier == COMMON:
            marks &= self.common[group.word]
        rest = marks
        while rest and size < stop:
            ids[size] = 64 * group.word + trailing_zeros(rest)
            size += 1
            rest &= rest - 1
        group.waiting ^= marks ^ rest
        if not rest:
            self.next_group += 1
            if self.next_group == self.stop_group:
                self.next_group, self.tier = self.first_group, self.tier + 1
    self.opening.size = size
    self.helping *= 2


cdef inline bint scout(ListSearch self, int favourite) noexcept nogil:
    """Condition on the nodes that the favourite's best blocks match. The more they are, the fewer rivals are read."""
    cdef int node, stop = min(self.informed, 4 * LEVELS)
    cdef size_t i
    self.used, self.done, self.alive, self.opening.size = 0, 0, &self.opening, 0
    list_waiting(self)
    for node in range(4, stop):
        for i in range(self.opening.size):
            prefetch(<const Block *>(self.rows + self.row_starts[self.event_rows[node]]) + self.opening.ids[i])
    while not extend(self, min(4, stop)):
        if self.tier == TIERS:
            return False
        list_waiting(self)
    self.favourite, self.largest_helping = favourite, SCOUTING
    while self.used < stop and extend(self, min(4, stop - self.used)):
        pass
    self.largest_helping = <size_t>-1
    return True


cdef inline void list_rivals(ListSearch self, int favourite) noexcept nogil:
    cdef size_t i
    self.opening.size = 0
    for i in range(self.group_count):
        if self.groups[i].centre != <uint32_t>favourite:
            list_blocks(self, self.groups[i].word, self.groups[i].marks[(self.used - 1) // 4])


cdef inline Survivors end_of(Survivors *found) noexcept nogil:
    return Survivors(size=0, ids=found.ids + found.size, bits=found.bits + found.size)


cdef inline size_t admit(ListSearch self) noexcept nogil:
    """Add to `alive` those blocks of `opening` that match the nodes used so far, and tell how many."""
    cdef Survivors fresh = end_of(self.alive)
    cdef const Block *rows[4]
    cdef int done = 4
    find_rows(self, self.event_rows, self.used, rows)
    self.ops.start(rows, &self.opening, &fresh)
    self.work += 30 + 8 * self.opening.size
    while done < self.used and fresh.size:
        self.work += 20 + 8 * fresh.size
        find_rows(self, self.event_rows + done, self.used - done, rows)
        self.ops.narrow(rows, &fresh, &fresh)
        done += 4
    self.alive.size += fresh.size
    return fresh.size


cdef inline size_t admit_waiting(ListSearch self) noexcept nogil:
    self.opening.size = 0
    list_waiting(self)
    if self.tier == TIERS:
        self.favourite = 0
    return admit(self)


cdef class TreeSearch(ListSearch):
    cdef const int32_t[:, ::1] trie
    cdef int depth

    def __init__(self, patterns, offsets, exact, simd_path):
        super().__init__(patterns, offsets, exact, simd_path)
        self.trie, self.depth = patterns.trie, patterns.trie_depth

    cdef void find_blocks(self, const uint8_t *cell, int count) noexcept nogil:
        cdef uint8_t codes[MAX_DEPTH + 1]
        cdef const int32_t *branch
        cdef int32_t i, first = 0, stop = 0, at = 0, end = self.trie.shape[0]
        cdef int code, known = 0
        codes[0] = 0
        for i in range(self.depth):
            code = cell[self.offsets[i]]
            known += code != 0
            codes[i + 1] = code * (known <= count)
        while at < end:
            branch = &self.trie[at, 0]
            code = codes[branch[NODE]]
            if code != 0 and code != branch[CODE]:
                at = branch[SKIP]
                continue
            if branch[FIRST] > stop:  # ranges that touch are scanned as one
                scan(self, count, first, stop)
                first = branch[FIRST]
            stop = max(stop, branch[STOP])
            at += 1
        scan(self, count, first, stop)
