"""Pictures and the report, returned as bytes. Matplotlib loads only once something is drawn."""

from .ensembles import Overview, Summary, probability_picture
from .figures import drawing, format_of, render
from .panels import Panel, cut

__all__ = ["Overview", "Panel", "Summary", "cut", "drawing", "format_of", "probability_picture", "render"]
