"""The training images on one level: their features, the places where a patch can lie, and an index of those."""

import math
from collections.abc import Callable

import numpy as np

from .._kernels.common.rng import stream_key, uniform
from .._kernels.patchsim.filters import scatter
from ..errors import MpsError
from ..grid import Array, size_text
from .images import Images, spread_evenly
from .scales import Scale
from .variables import TOP

IDLE = 255  # the zone of a place where no patch can lie, and of a patch with nothing to simulate
PIECE = 16  # the bytes that the kernels read at a time
_INDEXED = 1 << 15
_FERNS, _DEEPEST = 4, 12


class ImageLevel:
    """Features are blurred but not thinned, so that a patch can lie at any cell.

    The cells that are a whole number of nodes apart are stored together, so that a patch's rows are contiguous.
    """

    def __init__(self, images: Images, scale: Scale, pause: Callable[[], object]) -> None:
        self.scale, self.shape, self.channels = scale, images.shape, images.channels
        self.last_place = tuple(np.subtract(self.shape, scale.span).tolist())
        nodes = -(-np.array(self.shape) // scale.spacing)
        steps = self.channels * np.cumprod([1, *nodes[::-1], *scale.spacing[::-1]])
        self.node_steps, phase_steps = tuple(steps[2::-1].tolist()), steps[5:2:-1]
        node, phase = np.divmod(np.arange(max(self.shape)), np.array(scale.spacing)[:, None])
        self.addresses = np.asarray(node * steps[2::-1, None] + phase * phase_steps[:, None], np.int64)
        self.features = np.zeros(steps[-1] + PIECE, np.uint8)
        for box in images.boxes:
            for variable, plane, first in zip(images.variables, images.planes, images.first_channels, strict=False):
                for channel, cells in enumerate(
                    variable.features(np.ascontiguousarray(plane[box]), scale.spacing), first
                ):
                    scatter(cells, self.addresses, box[1].start, self.features[channel:])
                    pause()
        self._cut_pieces()
        self.owners = self._find_owners(images) if images.has_gaps or len(images.boxes) > 1 else None

        self.surveyed = self.at(images.surveyed, np.arange(self.channels))
        squares = np.mean(self.surveyed.astype(np.int64) ** 2, axis=0) - self.surveyed.mean(axis=0) ** 2
        # The distance between two unrelated patches: the unit of all other costs.
        simulated = images.first_channels[images.simulated]
        self.unrelated = max(round(2 * math.fsum(squares[:simulated]) * math.prod(scale.patch)), 1)

    def at(self, places: Array, offsets: Array) -> Array:
        """For each place, the features so many bytes further on."""
        starts = sum(self.addresses[axis, places[:, axis]] for axis in range(3))
        return self.features.take(np.add.outer(starts, offsets))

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
        means = level.surveyed.mean(axis=0)
        spread = np.round(np.abs(level.surveyed - np.round(means)).mean(axis=0) + 0.01, 3)
        used = np.flatnonzero(level.piece_masks)
        channels = (level.pieces[used // PIECE, 2] + used % PIECE) % level.channels
        depth = min(max((min(sizes) // 8).bit_length(), 1), _DEEPEST)
        odds = np.cumsum(spread[channels])
        asked = odds.searchsorted(uniform(key, _FERNS * depth) * odds[-1]).reshape(_FERNS, depth)
        upper = [each[each >= mean].mean() for each, mean in zip(level.surveyed.T, means, strict=True)]
        thresholds = np.minimum((means + (upper - means) / 4).astype(int), TOP - 1)
        self.probes = np.stack([used[asked], thresholds[channels[asked]]], axis=2).astype(np.int32)

        self.leaves = np.empty((_FERNS, len(self.samples)), np.uint32)
        self.leaf_starts = np.empty((_FERNS, (zones << depth) + 1), np.int32)
        for fern, (byte, threshold) in enumerate(self.probes.transpose(0, 2, 1)):
            answers = level.at(self.samples, level.piece_offsets[byte // PIECE] + byte % PIECE) > threshold
            leaves = (np.repeat(np.arange(zones), sizes) << depth) + answers @ (1 << np.arange(depth)[::-1])
            self.leaves[fern] = np.argsort(leaves.astype(np.min_scalar_type(zones << depth)), kind="stable")
            self.leaf_starts[fern] = np.cumsum(np.bincount(leaves + 1, minlength=(zones << depth) + 1))
