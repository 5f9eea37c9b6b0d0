"""The training images of a model, checked against each other."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from ..errors import MpsError, errors_about
from ..grid import Array, Grid, as_grid, number_text, numbers_text, shape_3d, size_text
from .segmentation import Segmented, Threshold, segment

_NOUNS = ("training image", "`xz` section", "`yz` section")


def image_list(images: Any) -> list[Array]:
    is_list = isinstance(images, list | tuple) and all(
        isinstance(each, Grid) or (isinstance(each, np.ndarray) and each.ndim > 1) for each in images
    )
    if is_list and not images:
        raise MpsError("give at least one training image")
    return [as_grid(image, "the training image") for image in (images if is_list else [images])]


def section_list(images: Any, plane: str) -> list[Array]:
    """A section may be stored as a volume that is one cell thick."""
    sections = [] if images is None else image_list(images)
    for section in sections:
        if section.squeeze().ndim != 2:
            raise MpsError(f"`{plane}` takes 2D sections, not {size_text(section.shape)} cells")
    return [section.squeeze() for section in sections]


def default_shape(images: Sequence[Array], xz: Sequence[Array], yz: Sequence[Array]) -> tuple[int, ...]:
    """The first image's, with the height of the first upright section if there is one."""
    are_3d = {shape_3d(image.shape)[0] > 1 for image in images}
    if len(are_3d) > 1:
        raise MpsError("the training images must be all 2D or all 3D")
    if not (upright := [*xz, *yz]):
        return images[0].shape
    if True in are_3d:
        raise MpsError("a 3D training image has all three planes; leave out `xz` and `yz`")
    return (len(upright[0]), *shape_3d(images[0].shape)[1:])


def segment_all(
    planes: Sequence[Sequence[Array]], threshold: Threshold, phases: int | None
) -> tuple[Array, list[list[Segmented]]]:
    """The labels, and the images of each plane in their codes. An image may lack phases that another has."""
    are_several = sum(map(len, planes)) > 1
    found: list[list[Segmented]] = [[] for _ in planes]
    for plane, images in enumerate(planes):
        for number, image in enumerate(images):
            with about(plane, number, are_several):
                found[plane].append(segment(image, threshold, phases))
    labels = max((each.labels for images in found for each in images), key=len)
    check_phases(labels)
    for plane, segmented in enumerate(found):
        for number, each in enumerate(segmented):
            if not np.isin(each.labels, labels).all():
                with about(plane, number, are_several):
                    raise MpsError(
                        f"its labels ({numbers_text(each.labels)}) are not the other images' ({numbers_text(labels)}); "
                        "relabel it, or give `threshold`"
                    )
            if len(each.labels) < len(labels):
                codes = np.r_[0, labels.searchsorted(each.labels) + 1].astype(np.uint8)
                segmented[number] = each._replace(codes=codes[each.codes])
    return labels, found


def check_phases(labels: Array) -> None:
    if len(labels) == 1:
        raise MpsError(
            f"the training image has one phase (every cell is {number_text(labels[0])}); annealing needs two"
        )


def about(plane: int, number: int, are_several: bool) -> AbstractContextManager[None]:
    return errors_about(f"{_NOUNS[plane]} {number + 1}") if are_several else nullcontext()
