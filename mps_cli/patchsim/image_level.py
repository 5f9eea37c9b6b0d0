"""The training images on one level: their features, the places where a patch can lie, and an index of those."""

import math
from collections.abc import Callable

import numpy as np

from .._kernels.common.rng import shuffle, stream_key, uniform
from .._kernels.patchsim.filters import gather, scatter
from ..errors import MpsError
from ..grid import Array, size_text
from .images import Images, spread_evenly
from .scales import Scale
from .variables import TOP

IDLE = 255  # the zone of a place where no patch can lie, and of a patch with nothing to simulate
PIECE = 16  # the bytes that the kernels read at a time
_PHASES = 4  # the most stored cells from one node to the next, along an axis
_INDEXED = 1 << 15
_FERNS, _DEEPEST = 4, 12


class ImageLevel:
    """A patch can lie at any cell. Coarse features are smooth, so a box of `grain` cells shares them.

    The cells that are a whole number of nodes apart are stored together, so that a patch's rows are contiguous.
    """

    def __init__(self, images: Images, scale: Scale, pause: Callable[[], object]) -> None:
        self.scale, self.shape, self.channels = scale, images.shape, images.channels
        self.last_place = tuple(np.subtract(self.shape, scale.span).tolist())
        nodes = -(-np.array(self.shape) // scale.spacing)
        grain = [max(step // _PHASES, 1) for step in scale.spacing]
        grain[1] = grain[1] if len(images.boxes) == 1 else 1  # a box of cells must not lie across two images
        self.grain, phases = tuple(grain), [step // side for step, side in zip(scale.spacing, grain, strict=True)]
        steps = self.channels * np.cumprod([1, *nodes[::-1], *phases[::-1]])
        self.node_steps, phase_steps = tuple(steps[2::-1].tolist()), steps[5:2:-1]
        node, phase = np.divmod(np.arange(max(self.shape)), np.array(phases)[:, None])
        stored = np.asarray(node * steps[2::-1, None] + phase * phase_steps[:, None], np.int64)
        self.addresses = np.array([row[np.arange(len(row)) // side] for row, side in zip(stored, grain, strict=True)])
        self.features = np.zeros(steps[-1] + PIECE, np.uint8)
        for box in images.boxes:
            for variable, plane, first in zip(images.variables, images.planes, images.first_channels, strict=False):
                found = variable.features(np.ascontiguousarray(plane[box]), scale.spacing, grain)
                for channel, cells in enumerate(found, first):
                    scatter(cells, stored, box[1].start, self.features[channel:])
                    pause()
        self._cut_pieces()
        self.owners = self._find_owners(images) if images.has_gaps or len(images.boxes) > 1 else None

        self.surveyed = self.at(images.surveyed, np.arange(self.channels))
        self.value_counts = np.array([np.bincount(each, minlength=TOP + 1) for each in self.surveyed])
        self.means, squares = (self.value_counts @ np.arange(TOP + 1) ** n / len(images.surveyed) for n in (1, 2))
        self.variances, simulated = np.maximum(squares - self.means**2, 0), images.first_channels[images.simulated]
        # The distance between two unrelated patches: the unit of all other costs.
        self.unrelated = max(round(2 * math.fsum(self.variances[:simulated]) * math.prod(scale.patch)), 1)

    def at(self, places: Array, offsets: Array) -> Array:
        """By offset and place, the features so many bytes further on."""
        return gather(self.features, self.addresses, np.ascontiguousarray(places, np.int32), offsets.astype(np.int64))

    def _cut_pieces(self) -> None:
        """A patch's rows in pieces, in an order that soon covers all of it, so that a bad place soon shows."""
        (depth, height, _), width = self.scale.patch, self.scale.patch[2] * self.channels
        pieces = np.array([(z, y, x) for z, y in np.ndindex(depth, height) for x in range(0, width, PIECE)])
        rows = pieces[:, 0] * height + pieces[:, 1]
        pieces = pieces[np.argsort((rows - depth * height // 2) * 0.618034 % 1, kind="stable")]
        masks = 255 * (pieces[:, 2:] + np.arange(PIECE) < width)
        spare = ((0, -len(pieces) % 4), (0, 0))
        self.pieces, self.piece_masks = np.pad(pieces, spare), np.pad(masks, spare).astype(np.uint8).reshape(-1)
        self.piece_offsets = (self.pieces @ [*self.node_steps[:2], 1]).astype(np.int32)

    def _find_owners(self, images: Images) -> Array:
        """Each place's zone. Patches keep off gaps; where that leaves too few places, they take the fullest."""
        owners = np.full(self.shape, IDLE, np.uint8)
        for box, zone in zip(images.boxes, images.zones, strict=True):
            gaps = (~images.known[box]).astype(np.int32)
            for axis, (count, step) in enumerate(zip(self.scale.patch, self.scale.spacing, strict=True)):
                lines, room = np.moveaxis(gaps, axis, 0), gaps.shape[axis] - (count - 1) * step
                gaps = np.moveaxis(np.sum([lines[i * step :][:room] for i in range(count)], 0, np.int32), 0, axis)
            enough = int(0.75 * gaps.size * images.known[box].mean()) + 1
            most = int(np.bincount(gaps.ravel()).cumsum().searchsorted(enough))
            if 2 * most > math.prod(self.scale.patch) + 1 and self.scale.spacing == (1, 1, 1):
                raise MpsError(
                    f"the training image has too many gaps: hardly a patch of {size_text(self.scale.patch)} cells is "
                    "half known; give a smaller `patch`"
                )
            owners[box][tuple(map(slice, gaps.shape))] = np.where(gaps <= most, zone, IDLE)
        return owners.reshape(-1)


class PlaceIndex:
    """A sample of places, sorted into the leaves of a few ferns.

    A fern asks of some bytes of a patch whether each is above a threshold. Patches that answer alike are alike.
    """

    def __init__(self, level: ImageLevel, zones: int) -> None:
        key, lists = stream_key(*level.scale.spacing), []
        for zone in range(zones):
            if level.owners is None:
                room = tuple(np.add(level.last_place, 1))
                places = np.unravel_index(spread_evenly(math.prod(room), _INDEXED, key), room)
            else:
                cells = np.flatnonzero(level.owners == zone)
                places = np.unravel_index(
                    cells[spread_evenly(len(cells), max(_INDEXED // zones, 4096), key)], level.shape
                )
            lists.append(np.stack(places, axis=1).astype(np.int32))
        sizes = list(map(len, lists))
        self.samples, self.zone_starts = np.concatenate(lists), np.cumsum([0, *sizes], dtype=np.int32)

        # A byte is asked about as often as it varies, and its threshold lies between its high and its low values.
        means, counts, values = level.means, level.value_counts, np.arange(TOP + 1)
        spread = np.round((counts * np.abs(values - np.round(means)[:, None])).sum(axis=1) / counts[0].sum() + 0.01, 3)
        used = np.flatnonzero(level.piece_masks)
        channels = (level.pieces[used // PIECE, 2] + used % PIECE) % level.channels
        depth = min(max((min(sizes) // 8).bit_length(), 1), _DEEPEST)
        odds = np.cumsum(spread[channels])
        asked = odds.searchsorted(uniform(key, _FERNS * depth) * odds[-1]).reshape(_FERNS, depth)
        high = counts * (values >= means[:, None])
        upper = high @ values / high.sum(axis=1)
        thresholds = np.minimum((means + (upper - means) / 4).astype(int), TOP - 1)
        self.probes = np.stack([used[asked], thresholds[channels[asked]]], axis=2).astype(np.int32)

        self.leaves = np.empty((_FERNS, len(self.samples), 3), np.int32)
        self.leaf_starts = np.empty((_FERNS, (zones << depth) + 1), np.int32)
        mixed = np.arange(len(self.samples), dtype=np.uint32)  # so that a run of a leaf is from all over the image
        shuffle(mixed, stream_key(key), 0, len(mixed))
        byte, threshold = self.probes.reshape(-1, 2).T
        is_above = level.at(self.samples, level.piece_offsets[byte // PIECE] + byte % PIECE) > threshold[
            :, None
        ].astype(np.uint8)
        for fern, answers in enumerate(is_above.reshape(_FERNS, depth, -1)):
            leaves = np.repeat(np.arange(zones, dtype=np.int32), sizes)
            for answer in answers:
                leaves += leaves + answer
            order = np.argsort(leaves[mixed].astype(np.min_scalar_type(zones << depth)), kind="stable")
            self.leaves[fern] = self.samples.take(mixed[order], axis=0)
            self.leaf_starts[fern] = np.cumsum(np.bincount(leaves + 1, minlength=(zones << depth) + 1))
