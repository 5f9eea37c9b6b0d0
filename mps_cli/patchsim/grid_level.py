"""The simulation grid on one level: what is fixed there, and what each node is steered toward."""

from typing import NamedTuple

import numpy as np

from ..grid import Array
from .image_level import IDLE, ImageLevel
from .images import Images, spread_over
from .lattice import Lattice
from .prices import Regions
from .schedule import Plan
from .site import Site
from .targets import Classes, group_nodes

FREE = 255  # a feature that no data fix
_PROBES = 1 << 13
_COUNTED = 1 << 15  # nodes for each group, on average, that stand for the field in histograms


class Probes(NamedTuple):
    """Cells of the grid at which the patches' proportions are read."""

    patches: Array  # the one whose middle is nearest
    offsets: Array  # from that patch's place, in the flattened image
    groups: Array


class GridLevel:
    """`amounts` is that of `Classes.histograms`."""

    def __init__(
        self, site: Site, image: ImageLevel, images: Images, classes: Classes, amounts: Array, plan: Plan
    ) -> None:
        self.nodes = nodes = Lattice(site.shape, image.scale)
        self.counts, self.lattice, self.window = nodes.counts, nodes.shape, nodes.window
        row = self.lattice[2] * images.channels
        self.piece_offsets = image.pieces @ [self.lattice[1] * row, row, 1]
        is_open = np.ones(self.lattice, bool) if site.free.all() else nodes.means(site.free) > 0
        zones = np.zeros(self.lattice, np.uint8) if site.zones is None else nodes.at_nodes(site.zones)
        self.zones = np.where(nodes.any_under_patches(is_open), nodes.at_centres(zones), np.uint8(IDLE)).reshape(-1)
        # For each node, the share of the bodies around it that have a hard datum.
        self.crowding = None if site.is_open is None else (1 - nodes.means(site.is_open, site.reach)).astype(np.float32)
        freedom = self._fix(site, images)
        self.freedom = int(np.round(16 * freedom).sum(where=is_open)) / (16 * max(int(is_open.sum()), 1))

        node_classes = classes.of(zones, np.array([nodes.at_nodes(codes) for codes in site.auxiliary], np.uint8))
        demand = np.bincount(nodes.at_centres(node_classes).reshape(-1)[self.zones != IDLE], minlength=classes.count)
        self.regions = Regions(image, images, classes, amounts, demand if plan.price else 0 * demand)
        self.class_means = classes.means
        wanted = _wanted(site, nodes, images, classes, node_classes)
        self.groups = group_nodes(node_classes.reshape(-1), wanted, classes.means)
        is_counted = is_open & nodes.is_inside()
        self.counted = spread_over(is_counted, _COUNTED * min(len(self.groups.classes), 32), 2)
        self.group_sizes = np.bincount(self.groups.of_nodes[self.counted], minlength=len(self.groups.classes))
        trust = self.group_sizes / (self.group_sizes + 8)  # a few nodes need not have the whole histogram
        pulls = freedom.reshape(-1) * (plan.pull * trust).astype(np.float32).take(self.groups.of_nodes)
        self.pulls = np.rint(pulls, out=pulls).astype(np.uint8)
        self.probes = self._choose_probes(site, images)

    def _fix(self, site: Site, images: Images) -> Array:
        """Set the features that dense data and auxiliary variables fix, and a first guess at the others.

        Returns how far, from 0 to 1, each node is free to follow the image's proportions: among data, those
        tell more than the image does.
        """
        nodes, freedom = self.nodes, np.ones(self.lattice, np.float32)
        if self.crowding is not None:
            freedom -= self.crowding
            if site.targets is not None or site.soft is not None:  # what the user asks for is never given up
                freedom = (1 + freedom) / 2
        guess = np.full((*self.lattice, images.channels), FREE, np.uint8)
        fixed = guess.copy()
        whole = {number: (codes, None) for number, codes in enumerate(site.auxiliary, images.simulated)}
        for number, (codes, known) in {**site.dense, **whole}.items():
            is_fixed = True if known is None else nodes.means(known) > 0.7
            features = images.variables[number].features(codes, nodes.scale.spacing)
            for channel, cells in enumerate(features, images.first_channels[number]):
                guess[..., channel] = nodes.at_nodes(cells)
                fixed[..., channel] = np.where(is_fixed, guess[..., channel], FREE)
            if known is not None and number == 0:
                freedom *= np.maximum(1 - 4 * nodes.means(known, nodes.scale.span), 0)
        self.fixed, self.guess = fixed.reshape(-1), guess.reshape(-1) if site.dense else None
        return freedom

    def _choose_probes(self, site: Site, images: Images) -> Probes:
        (spacing, patch, stride), cells = map(np.array, self.nodes.scale), spread_over(site.free, _PROBES, 1)
        cells = np.stack(np.unravel_index(cells, site.shape), axis=1) - self.nodes.origin
        nearest = ((2 * cells - (patch - 1 - stride) * spacing) // (2 * stride * spacing)).clip(
            0, np.subtract(self.counts, 1)
        )
        groups = self.groups.of_nodes.reshape(self.lattice)[tuple(((2 * cells + spacing) // (2 * spacing)).T)]
        offsets = (cells - nearest * stride * spacing) @ [images.shape[1] * images.shape[2], images.shape[2], 1]
        return Probes(np.asarray(np.ravel_multi_index(tuple(nearest.T), self.counts)), offsets, groups)

    def means_at(self, cells: Array) -> Array:
        """On the finest level, the mean amounts that these cells of the flattened grid are steered toward."""
        nodes = np.unravel_index(cells, self.nodes.grid) + self.nodes.margin[:, None]
        return np.asarray(self.groups.means[self.groups.of_nodes.reshape(self.lattice)[tuple(nodes)]])


def _wanted(site: Site, nodes: Lattice, images: Images, classes: Classes, node_classes: Array) -> Array | None:
    """The first variable's proportions at each node, by channel, if they are not just those of its class."""
    if site.targets is None and site.soft is None:
        return None
    variable = images.variables[0]
    if site.targets is None:
        shares = classes.means[node_classes, : len(variable.categories)]
        shares = np.concatenate([1 - shares, shares], -1) if variable.categories.start else shares
    else:
        shares = nodes.means(site.targets)
    if site.soft is not None:
        shares = shares * nodes.means(site.soft) + 1e-30
        shares /= shares.cumsum(axis=-1)[..., -1:]
    return np.round(shares[..., variable.categories.start :].reshape(-1, len(variable.categories)), 5).clip(0, 1)
