"""What the name of a column says: its role in a table of wells, its unit, and from where it is measured."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ..dataset import axis_of

ROLES = ("well", "x", "y", "z", "top", "bottom", "thickness", "depth", "azimuth", "inclination", "dip", "value")
METRES = {"m": 1.0, "ft": 0.3048, "cm": 0.01}

_UNITS = {
    "m": r"m|met(er|re)s?|m(bgl|bgs|bs|asl|amsl|a?od|ahd|nap)",
    "ft": r"(us)?(ft|feet|foot)(us|bgs|bgl|a?msl|asl)?|f",
    "cm": r"cm",
}
_DOWN = r"(m|ft)?(bgl|bgs|bls)|mbs"
_UP = r"(m|ft)?(asl|a?msl|aod|ahd|nap)|mod"
_ANGLE_UNIT = r"deg|degrees?"

_ELEVATION = "elevation|elev|level|kote|rl|z"
_SUBSEA = "tvdss|sstvd|tvdmsl"
_ABOUT = rf"(?:depth|dept|md|tvd|{_SUBSEA}|{_ELEVATION}|interval|int|layer|litho?|geol|strat(?:um|a)|samp(?:le)?|of)"
_HEAD = "(?:collar|surface|wellhead|head|well|hole)"
_GROUND = "(?:ground(?:surface)?|land(?:surface)?|terrain|gs)"
# For each role the names of its column, the most telling first.
_NAMES = {
    "well": (r"(well(bore)?|borehole|bore|boring|drillhole|hole|bh|dh)(name|id|no|nr|number|code)?", "uwi"),
    "label": ("name", r"(site|station|loca|location|point)(name|id|no)?|api|dgu(no|nr)?", "id"),
    "x": (rf"{_HEAD}(x|east|easting)|(x|east|easting){_HEAD}",),
    "y": (rf"{_HEAD}(y|north|northing)|(y|north|northing){_HEAD}",),
    "z": (
        r"e?r?kb(elev(ation)?)?|kellybushing|(well)?datum(value|elev(ation)?)",
        rf"{_HEAD}({_ELEVATION})|({_ELEVATION}){_HEAD}",
        "z",
        rf"{_ELEVATION}|altitude|{_GROUND}({_ELEVATION})?|({_ELEVATION}){_GROUND}|e?gl",
    ),
    "top": (rf"m?{_ABOUT}*(top|from|start|upper|begin|von|fra){_ABOUT}*|(depth|z)1|depthto(top)",),
    "bottom": (
        rf"m?{_ABOUT}*(bottom|bot|botm|btm|base|to|end|lower|bis|til){_ABOUT}*|(depth|z)2|depthto(base|bottom)",
    ),
    "thickness": ("thickness|thick",),
    "depth": ("md|measureddepth|depthmd", "depth|dept|at|distance", f"tvd|{_SUBSEA}"),
    "azimuth": ("azim(uth)?(gn|grid)", "(azimuth|azim|azi|azm|az|bearing|brg)(tn|true)?"),
    "inclination": ("inclination|incl|inc|devi|deviation",),
    "dip": ("dip|plunge",),
}


class Heading(NamedTuple):
    role: str | None  # one of ROLES, or "label" for what may name a well
    rank: int  # of several columns with one role, the lowest is meant
    unit: str | None  # a key of METRES
    measure: str | None  # "depth" along the well, "tvd" below its collar, "subsea" below z = 0, or "elevation"


def unit_of(text: str) -> str | None:
    """The unit of length that a word such as "M" or "feet" names."""
    word = text.strip(" .()[]").casefold()
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, word)), None)


@lru_cache(maxsize=1024)
def heading(name: str) -> Heading:
    """Of "Depth_From (ft bgs)": the top of an interval, as a depth in feet."""
    name = name[:200]
    main, *remarks = re.split(r"[(\[]", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold(), maxsplit=1)
    words, remarks = re.findall(r"[^\W_]+", main), re.findall(r"[^\W_]+", "".join(remarks))
    while len(words) > 1 and (unit_of(words[-1]) or re.fullmatch(f"{_DOWN}|{_UP}|{_ANGLE_UNIT}", words[-1])):
        remarks.append(words.pop())
    core = "".join(words)
    unit = next(filter(None, map(unit_of, remarks)), None)
    hints = {
        "subsea": re.search(_SUBSEA, core) or any(re.fullmatch(_SUBSEA, word) for word in remarks),
        "tvd": "tvd" in core or "tvd" in remarks,
        "depth": re.search("dept|^md|md$", core) or any(re.fullmatch(f"{_DOWN}|md|depth", word) for word in remarks),
        "elevation": re.search(_ELEVATION, core) or any(re.fullmatch(f"{_UP}|{_ELEVATION}", word) for word in remarks),
    }
    measure = next((measure for measure, is_hinted in hints.items() if is_hinted), None)
    for role, patterns in _NAMES.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, core):
                return Heading(role, rank, unit, measure)
    axis = axis_of(core)
    return Heading(None if axis is None else "xyz"[axis], 4 if axis == 2 else 1 + (len(core) > 1), unit, measure)


def names_wells(names: Sequence[str]) -> bool:
    """Whether a line is the header of intervals, a log, a survey or collars."""
    roles = {heading(name).role for name in names[:500]}
    is_named, is_down_hole = roles & {"well", "label"}, roles & {"top", "bottom", "depth"}
    is_survey = {"depth", "azimuth"} <= roles
    return bool(is_named and (is_down_hole or {"x", "y"} <= roles)) or {"top", "bottom"} <= roles or is_survey
