"""Pictures and the report, returned as bytes. Matplotlib loads only once something is drawn."""

from .ensembles import Overview, Summary, probability_picture
from .figures import drawing, format_of, render
from .frames import Frame, frame_of
from .panels import Panel, cut
from .views import Views, bodies_from_above, view_in_depth

__all__ = [
    "Frame",
    "Overview",
    "Panel",
    "Summary",
    "Views",
    "bodies_from_above",
    "cut",
    "drawing",
    "format_of",
    "frame_of",
    "probability_picture",
    "render",
    "view_in_depth",
]
