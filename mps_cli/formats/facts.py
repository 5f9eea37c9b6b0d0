"""What mps knows of a grid and a format has no field for: a line of JSON, kept in a comment or a tag."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..errors import plain_text
from ..grid import Geometry, geometry_3d, number_text
from .dataset import Dataset

Facts = Mapping[str, Any]
MARK = "mps: "


def facts_text(dataset: Dataset, has_crs: bool = True, **more: object) -> str:
    """Plain ASCII on one line. It is empty if there is nothing to say."""
    names = {number_text(label): str(name) for label, name in dataset.categories.items()}
    facts = {"crs": dataset.geometry.crs if has_crs else None, "categories": names, **more}
    return MARK + json.dumps(stated) if (stated := {key: value for key, value in facts.items() if value}) else ""


def facts_in(text: object) -> Facts:
    """Those in a line or a tag. Damaged ones count as none."""
    text = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    if (start := text.find(MARK + "{")) >= 0:
        with suppress(ValueError, RecursionError):
            return dict(json.JSONDecoder().raw_decode(text, start + len(MARK))[0])
    return {}


def with_facts(dataset: Dataset, facts: Facts) -> Dataset:
    """The dataset with the coordinate system and the category names that it lacked."""
    crs = dataset.geometry.crs or (facts["crs"] if isinstance(facts.get("crs"), str) else None)
    categories = dataset.categories or category_names(facts.get("categories"))
    return dataset._replace(geometry=dataset.geometry._replace(crs=crs), categories=categories)


def category_names(stored: Any) -> dict[float, str]:
    """From a mapping or pairs of label and name."""
    try:
        return {float(label): plain_text(name) for label, name in dict(stored or {}).items()}
    except (TypeError, ValueError, AttributeError, OverflowError):
        return {}


def stored_geometry(origin: Any, cell_size: Any) -> Geometry | None:
    """From the lists that JSON has, if they are sound."""
    try:
        geometry = geometry_3d(Geometry(origin, cell_size))
    except (ValueError, OverflowError):
        return None
    is_sound = all(map(math.isfinite, geometry.origin + geometry.cell_size)) and min(geometry.cell_size) > 0
    return geometry if is_sound else None
