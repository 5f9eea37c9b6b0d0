"""Moves each patch to the place of the image that fits the field best, among a few likely ones (PatchMatch)."""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from ..common.cpu cimport multiply_high, prefetch
from ..common.rng cimport random_bits
from .patches cimport AHEAD, IDLE, PIECE, Patches, Pieces, Place, cell_of, features_at, place_of

import numpy as np

cdef enum:
    BATCH = 16  # places whose memory is asked for together
    FERNS = 4
    SLOTS = 64  # for the places that a patch has tried


cdef struct Datum:
    int64_t offset  # in `planes`, from the patch's place
    int32_t at[3]  # in cells from the patch's first node
    int32_t value, variable, weight


cdef class Search:
    """One thread's searcher. See search.pyi for what it reads."""

    cdef Patches patches
    cdef object scratch
    cdef const int32_t[::1] offsets, bucket_starts, example_starts
    cdef const uint8_t[::1] masks, planes
    cdef const int64_t[::1] field_offsets, prices
    cdef const int32_t[:, :, ::1] probes, leaves
    cdef const int32_t[:, ::1] leaf_starts, points, miss_costs, examples, regions
    cdef const int32_t[::1] zone_starts
    cdef int64_t[::1] costs
    cdef int64_t plane_size, miss_unit, settled
    cdef int tries, nudges
    cdef int64_t grain[3]
    cdef const int32_t[:, :, ::1] barred
    cdef int64_t toll
    # The patch in hand.
    cdef Pieces pieces
    cdef uint8_t *values
    cdef Datum *data
    cdef int data_count, zone, waiting
    cdef Place best
    cdef const Place *bars
    cdef Place batch[BATCH]
    cdef Place tried[SLOTS]
    cdef uint64_t filled  # a bit for each slot of `tried`
    cdef const Place *runs[FERNS]
    cdef int run_sizes[FERNS]
    cdef int64_t least, least_misfit
    cdef uint64_t stream, counter

    def __init__(self, Patches patches, image, index, points, const int64_t[::1] field_offsets, regions,
                 const int64_t[::1] prices, int64_t[::1] costs, int tries, int nudges, int64_t settled,
                 const int32_t[:, :, ::1] barred, int64_t toll):
        self.patches, self.field_offsets, self.prices, self.costs = patches, field_offsets, prices, costs
        self.offsets, self.masks, self.regions = image.piece_offsets, image.piece_masks, regions
        self.zone_starts, self.probes = index.zone_starts, index.probes
        self.leaves, self.leaf_starts = index.leaves, index.leaf_starts
        self.points, self.bucket_starts, self.miss_unit = points.rows, points.bucket_starts, points.miss_unit
        self.planes, self.miss_costs = points.image.planes, points.image.miss_costs
        self.examples, self.example_starts = points.image.examples, points.image.example_starts
        self.plane_size, self.tries, self.nudges, self.settled = np.prod(image.shape), tries, nudges, settled
        self.grain, self.barred, self.toll = image.grain, barred, toll
        cdef uint8_t[::1] values = np.zeros(self.masks.shape[0], np.uint8)
        cdef int64_t[::1] data = np.empty((points.most_in_patch + 1) * sizeof(Datum) // 8, np.int64)
        self.scratch, self.values, self.data = (values, data), &values[0], <Datum *>&data[0]
        self.pieces = Pieces(self.offsets.shape[0], &self.offsets[0], &self.masks[0], self.values)

    def improve(self, const int64_t[::1] rows, uint64_t key, int64_t resting):
        """Search for each patch of these rows of patches. No two that run at once may be neighbours."""
        cdef int64_t i, j, patch, width = self.patches.counts[2], step = 1 if key & 1 else -1
        with nogil:
            for i in range(rows.shape[0]):
                for j in range(width):
                    patch = rows[i] * width + (j if key & 1 else width - 1 - j)
                    if j + 1 < width and self.costs[patch + step] > resting:
                        ask_ahead(self, patch + step)
                    if self.costs[patch] > resting:
                        improve_patch(self, patch, key)


cdef inline void locate(Search self, int64_t patch, int64_t *at) noexcept nogil:
    at[2], at[1] = patch % self.patches.counts[2], patch // self.patches.counts[2] % self.patches.counts[1]
    at[0] = patch // (self.patches.counts[2] * self.patches.counts[1])


cdef inline const uint8_t *field_under(Search self, const int64_t *at) noexcept nogil:
    cdef int64_t node = 0
    cdef int axis
    for axis in range(3):
        node = node * self.patches.lattice[axis] + at[axis] * self.patches.stride[axis]
    return &self.patches.field[node * self.patches.channels]


cdef void ask_ahead(Search self, int64_t patch) noexcept nogil:
    """Ask for the memory that a patch's search starts with."""
    cdef int64_t at[3]
    cdef int i
    locate(self, patch, at)
    cdef const uint8_t *field = field_under(self, at)
    cdef const uint8_t *features = features_at(self.patches, place_of(self.patches, patch))
    for i in range(0, self.pieces.count, 2):
        prefetch(field + self.field_offsets[i] + PIECE // 2)
    for i in range(min(<int>AHEAD, self.pieces.count)):
        prefetch(features + self.pieces.offsets[i])


cdef void improve_patch(Search self, int64_t patch, uint64_t key) noexcept nogil:
    cdef int64_t at[3]
    cdef int64_t step = 1
    cdef int axis, side
    cdef Place place
    self.zone = self.patches.zones[patch]
    if self.zone == IDLE:
        return
    locate(self, patch, at)
    gather_patch(self, at)
    self.bars = <const Place *>&self.barred[patch, 0, 0] if self.toll else NULL
    self.stream, self.counter, self.least, self.waiting = random_bits(key, patch), 0, INT64_MAX, 0
    self.filled = 0
    is_new(self, place_of(self.patches, patch))
    judge(self, place_of(self.patches, patch))
    if 4 * self.least <= self.settled:
        self.costs[patch] = self.least_misfit
        return
    cdef bint was_unsettled = self.least_misfit > self.settled
    if was_unsettled:
        ask_ferns(self)

    for axis in range(2, -1, -1):  # where each neighbour would put it
        for side in range(-1, 2, 2):
            if 0 <= at[axis] + side < self.patches.counts[axis] and self.patches.zones[patch + side * step] != IDLE:
                place = place_of(self.patches, patch + side * step)[0]
                place.at[axis] -= side * self.patches.stride[axis] * self.patches.spacing[axis]
                propose(self, place)
        step *= self.patches.counts[axis]
    judge_batch(self)

    if was_unsettled and self.least_misfit > self.settled:
        propose_alike(self)
        judge_batch(self)
        nudge(self)
    place_of(self.patches, patch)[0], self.costs[patch] = self.best, self.least_misfit


cdef void nudge(Search self) noexcept nogil:
    """Try places ever nearer to the best one: as near as the features are stored, or with data down to a cell."""
    cdef int64_t step, reach, finest = 1
    cdef int axis
    cdef Place place
    for axis in range(3):
        finest = max(finest, self.patches.spacing[axis] // (1 if self.data_count else self.grain[axis]))
    reach = 0
    while 1 << reach <= 2 * finest:
        for _ in range(self.nudges):
            place = self.best
            for axis in range(3):
                step = max(self.patches.spacing[axis] >> reach, 1 if self.data_count else self.grain[axis])
                place.at[axis] += below(self, 2 * step + 1) - step
            propose(self, place)
        judge_batch(self)
        reach += 1


cdef inline int64_t below(Search self, int64_t limit) noexcept nogil:
    self.counter += 1
    return multiply_high(random_bits(self.stream, self.counter), limit)


cdef void gather_patch(Search self, const int64_t *at) noexcept nogil:
    """Copy the field under a patch, and list its data."""
    cdef int64_t node, z, y, bucket, first, stop, row, weight, cell
    cdef int64_t buckets[3]
    cdef int64_t ends[3]
    cdef int axis, i
    cdef Datum *datum
    cdef const uint8_t *field = field_under(self, at)
    cdef const int64_t *offsets = &self.field_offsets[0]
    cdef uint8_t *values = self.values
    for i in range(self.pieces.count):
        memcpy(values + PIECE * i, field + offsets[i], PIECE)

    self.data_count = 0
    if self.points.shape[0] == 0:
        return
    for axis in range(3):
        buckets[axis] = (self.patches.lattice[axis] - 1) // self.patches.stride[axis] + 1
        ends[axis] = at[axis] + (self.patches.size[axis] - 1) // self.patches.stride[axis] + 1
    for z in range(at[0], ends[0]):
        for y in range(at[1], ends[1]):
            bucket = (z * buckets[1] + y) * buckets[2]
            first, stop = self.bucket_starts[bucket + at[2]], self.bucket_starts[bucket + ends[2]]
            for row in range(first, stop):
                datum, weight, cell = &self.data[self.data_count], 1, 0
                for axis in range(3):
                    node = self.points[row, axis] - at[axis] * self.patches.stride[axis] * self.patches.spacing[axis]
                    datum.at[axis], cell = node, cell * self.patches.image_shape[axis] + node
                    if node > (self.patches.size[axis] - 1) * self.patches.spacing[axis]:
                        weight = 0
                    else:
                        weight *= self.patches.window[axis, (2 * node // self.patches.spacing[axis] + 1) // 2]
                datum.variable, datum.value, datum.weight = self.points[row, 3], self.points[row, 4], weight
                datum.offset = cell + datum.variable * self.plane_size
                self.data_count += weight > 0


cdef void ask_ferns(Search self) noexcept nogil:
    """Choose in each fern a run of the places that answer its probes as the field does; if there are none, of any."""
    cdef int fern, i, leaf, first, stop, count
    for fern in range(FERNS):
        leaf = self.zone
        for i in range(self.probes.shape[1]):
            leaf = 2 * leaf + (self.values[self.probes[fern, i, 0]] > self.probes[fern, i, 1])
        first, stop = self.leaf_starts[fern, leaf], self.leaf_starts[fern, leaf + 1]
        if first == stop:
            first, stop = self.zone_starts[self.zone], self.zone_starts[self.zone + 1]
        count = min((self.tries + fern) // FERNS, stop - first)
        first += below(self, stop - first - count + 1)
        self.runs[fern], self.run_sizes[fern] = <const Place *>&self.leaves[fern, first, 0], count
        prefetch(self.runs[fern])
        prefetch(self.runs[fern] + count)


cdef void propose_alike(Search self) noexcept nogil:
    """The ferns' places, and places where the image has one of the data."""
    cdef int fern, i, leaf, axis, first, stop
    cdef const Datum *datum
    cdef Place place
    for fern in range(FERNS):
        for i in range(self.run_sizes[fern]):
            propose(self, self.runs[fern][i])
    for _ in range(2 * self.tries if self.data_count else 0):
        datum = &self.data[below(self, self.data_count)]
        leaf = 128 * datum.variable + datum.value
        first, stop = self.example_starts[leaf], self.example_starts[leaf + 1]
        if first < stop:
            place = (<const Place *>&self.examples[first + below(self, stop - first), 0])[0]
            for axis in range(3):
                place.at[axis] -= datum.at[axis]
            propose(self, place)


cdef inline bint is_same(const Place *one, const Place *other) noexcept nogil:
    return one.at[0] == other.at[0] and one.at[1] == other.at[1] and one.at[2] == other.at[2]


cdef inline bint is_new(Search self, const Place *place) noexcept nogil:
    """Note a place. One that was tried before cannot win now."""
    cdef int slot = (place.at[0] * <uint64_t>25 + place.at[1] * <uint64_t>5 + place.at[2]) % SLOTS
    if self.filled >> slot & 1 and is_same(place, &self.tried[slot]):
        return False
    self.tried[slot] = place[0]
    self.filled |= <uint64_t>1 << slot
    return True


cdef inline bint is_near(Search self, const Place *one, const Place *other) noexcept nogil:
    cdef int axis
    for axis in range(2, -1, -1):
        if max(one.at[axis] - other.at[axis], other.at[axis] - one.at[axis]) > self.patches.spacing[axis]:
            return False
    return True


cdef inline void propose(Search self, Place place) noexcept nogil:
    cdef int axis, i
    for axis in range(3):
        place.at[axis] = min(max(place.at[axis], 0), self.patches.last_place[axis])
    if not is_new(self, &place):
        return
    cdef const uint8_t *features = features_at(self.patches, &place)
    for i in range(min(<int>AHEAD, self.pieces.count)):
        prefetch(features + self.pieces.offsets[i])
    self.batch[self.waiting] = place
    self.waiting += 1
    if self.waiting == BATCH:
        judge_batch(self)


cdef void judge_batch(Search self) noexcept nogil:
    cdef int i
    for i in range(self.waiting):
        if not self.patches.has_owners or self.patches.owners[cell_of(self.patches, &self.batch[i])] == self.zone:
            judge(self, &self.batch[i])
    self.waiting = 0


cdef inline void judge(Search self, const Place *place) noexcept nogil:
    """A place costs its price and any toll, its misses of the data, and its squared distance from the field."""
    cdef int64_t price = self.prices[self.regions[0, place.at[0]] + self.regions[1, place.at[1]]
                                     + self.regions[2, place.at[2]]]
    if self.toll and (is_near(self, place, &self.bars[0]) or is_near(self, place, &self.bars[1])):
        price += self.toll
    cdef int64_t misfit = 0, bound = self.least - price
    cdef const uint8_t *cells
    cdef const Datum *datum
    cdef int i
    if self.data_count:
        cells = &self.planes[cell_of(self.patches, place)]
        for i in range(self.data_count):
            datum = &self.data[i]
            misfit += datum.weight * self.miss_costs[datum.variable, 128 + cells[datum.offset] - datum.value]
        misfit = misfit * self.miss_unit >> 20
    misfit += self.patches.ops.distance(&self.pieces, features_at(self.patches, place), bound - misfit)
    if misfit < bound:
        self.best, self.least, self.least_misfit = place[0], misfit + price, misfit
