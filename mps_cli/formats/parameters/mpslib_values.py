"""Values that only MPSlib's lines may have, and no flag."""

import re
from typing import Any

from ..numbers import number
from .kinds import Kind

NO_DISTANCE = "none"  # with distance 0, every position of the image matches
UNSORTED = "preferential, whatever the entropy"
# `mps init` of 0.2.0 wrote these labels. A 0 on such a line means what the label promises.
ZERO_IS_NO_LIMIT = {
    "Most conditioning points (0 or -1: all)": ("max-points",),
    "Search radius, and that for soft data (0: no limit)": ("radius", "soft-radius"),
}


def or_no_limit(kind: Kind[Any]) -> Kind[Any]:
    """MPSlib's MATLAB interface writes `Inf` or `1.000000e+20` for no limit."""

    def parse(text: str) -> Any:
        is_endless = text.lower() in ("inf", "+inf", "infinity") or (number(text) or 0) >= 2**63
        return -1 if is_endless else kind.parse(text)

    return kind._replace(parse=parse)


def or_any_path(kind: Kind[str]) -> Kind[str]:
    """A number below those of the paths is the first, and one above them is `UNSORTED`."""

    def parse(text: str) -> str:
        if re.fullmatch(r"-?[0-9]{1,9}", text) and int(text) not in range(len(kind.choices)):
            return kind.choices[0] if int(text) < 0 else UNSORTED
        return kind.parse(text)

    return kind._replace(parse=parse)


def or_no_distance(kind: Kind[str]) -> Kind[str]:
    return kind._replace(parse=lambda text: NO_DISTANCE if text == "0" else kind.parse(text))
