"""The settings that several commands share, and what their values become in the library."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import MpsError
from ..formats import settings as kinds
from ..formats.dataset import ReadOptions
from ..formats.settings import Setting
from ..grid import Geometry

Flags = dict[str, Any]

HARD_COLUMNS = Setting(
    "hard-columns", kinds.NAMES, None, "The hard data's x, y, z (if any) and value, by name or number."
)
HARD_DATA = [
    Setting("hard", kinds.OPTIONAL_FILE, None, "Hard data: points x, y, z, value, or a grid with missing cells."),
    HARD_COLUMNS,
]
PHASE = Setting(
    "phase", kinds.REAL._replace(metavar="LABEL"), None, "The label of the pore phase; by default the largest."
)
KIND = Setting("kind", kinds.choice("grid", "points"), None, "What a table of bare numbers holds.")
THRESHOLD = Setting("threshold", kinds.REAL, None, "Make values binary: those above this are 1, the others 0.")


def reading_settings(prefix: str = "") -> list[Setting]:
    """How to read input files. Simulators, whose --size is the output's, use the prefix "ti-"."""
    subject = "the training image" if prefix else "a grid"
    return [
        Setting("variable", kinds.NAME, None, f"The variable of {subject} to use: its name, or its number from 1."),
        Setting(f"{prefix}size", kinds.SIZE, None, f"The size of {subject} whose file does not state it."),
        Setting(
            f"{prefix}dtype",
            kinds.NAME._replace(metavar="TYPE"),
            None,
            f"Read {subject} as a raw volume of this type, such as uint8 or >int16.",
        ),
        Setting("missing", kinds.REAL, None, "One more value that means missing."),
        Setting("decimal", kinds.choice("point", "comma"), None, "The decimal mark, where text is ambiguous."),
        Setting("encoding", kinds.NAME, None, "The code page of text that is neither Unicode nor Windows-1252."),
    ]


def read_options(values: Mapping[str, Any], prefix: str = "") -> ReadOptions:
    return ReadOptions(
        size=values.get(f"{prefix}size"),
        variable=values.get("variable"),
        dtype=values.get(f"{prefix}dtype"),
        decimal=values.get("decimal"),
        encoding=values.get("encoding"),
        missing=values.get("missing"),
        kind=values.get("kind"),
        prefix=f"--{prefix}",
    )


def data_options(options: ReadOptions) -> ReadOptions:
    """The part of a grid's options that also holds for its hard data, soft data and mask."""
    return ReadOptions(decimal=options.decimal, encoding=options.encoding, missing=options.missing)


def given_geometry(flags: Mapping[str, Any], stored: Geometry) -> Geometry:
    """A file's geometry, but for what --origin and --cell-size say."""
    return Geometry(flags.get("origin", stored.origin), flags.get("cell-size", stored.cell_size))


def defaults(declared: Sequence[Setting]) -> Flags:
    return {setting.name: setting.default for setting in declared}


def keywords(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """These settings as the library's arguments, whose names have underscores for the dashes."""
    return {name.replace("-", "_"): values[name.replace("_", "-")] for name in names}


def required(values: Mapping[str, Any], name: str, what: str) -> Any:
    if values.get(name) is None:
        raise MpsError(f"{what} is needed; give --{name}")
    return values[name]
