"""The files of hard data, and which column of each has which role."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import MpsError, check_choice, errors_about, note, quoted, warn
from ...grid import Array, number_text
from ..dataset import DEFAULTS, Dataset, ReadOptions, plain_name
from ..reader import read_dataset
from ..source import PathLike
from .headers import METRES, ROLES, heading, unit_of

Files = PathLike | Sequence[PathLike] | None

_OTHER_SPELLINGS = {"from": "top", "to": "bottom", "base": "bottom", "md": "depth", "hole": "well", "facies": "value"}
_NO_DATA_FILE = r"(?i)readme.*|.*\.(md|pdf|docx?|xml|prj|json|ini|db|png|jpe?g)"
_SLICE = r"(?i).*\.(png|tiff?|jpe?g|bmp)"


class HardFiles(NamedTuple):
    """The files of hard data and how to read them, as `read_hard` describes it."""

    hard: Files
    collars: Files = None
    survey: Files = None
    columns: Sequence[str] | None = None
    variable: str | int | None = None
    codes: Mapping[str, float | None] | None = None
    z: str | None = None
    z_unit: str | None = None
    upscale: bool = False
    options: ReadOptions = DEFAULTS
    well_column: str | None = None

    @property
    def in_order(self) -> list[str] | None:
        """x, y, perhaps z, and the value, if `columns` lists them so."""
        listed = list(map(str, self.columns or ()))
        if len(listed) < 2 or any(_role_and_column(each) for each in listed):
            return None
        return listed if self.variable is None else [*listed[:-1], str(self.variable)]

    @property
    def by_role(self) -> dict[str, str]:
        """The columns that were given a role, as in "top=From". One without a role is the value."""
        found: dict[str, str] = {}
        for text in () if self.in_order else map(str, self.columns or ()):
            if not (pair := _role_and_column(text)) and len(self.columns or ()) > 1:
                raise MpsError(
                    f"{self.options.argument('columns')}: {quoted(text)} is not ROLE=COLUMN; "
                    f"the roles are {', '.join(ROLES)}"
                )
            found.update([pair or ("value", text)])
        apart = {"value": self.variable, "well": self.well_column}
        return found | {role: str(name) for role, name in apart.items() if name is not None}


def _role_and_column(text: str) -> tuple[str, str] | None:
    role, sign, column = (part.strip() for part in text.partition("="))
    role = _OTHER_SPELLINGS.get(role.casefold(), role.casefold())
    return (role, column) if sign and role in ROLES else None


class Table:
    """A file's columns, with those that the user gave a role."""

    def __init__(
        self, path: PathLike, dataset: Dataset, given: Mapping[str, str], options: ReadOptions, by_number: bool = True
    ) -> None:
        self.path, self.dataset, self._options = path, dataset, options
        self._numeric: dict[int, bool] = {}
        self.given = {
            role: column
            for role, name in given.items()
            if (by_number or not name.isdecimal()) and (column := self._find(name)) is not None
        }

    def argument(self, roles: str = "") -> str:
        """How a message names the option that picks columns."""
        return self._options.argument("columns", roles and f"'{roles}'")

    def _find(self, name: str) -> int | None:
        try:
            return self.dataset.as_table().find(name)
        except MpsError:
            found = [i for i, each in enumerate(self.dataset.names) if plain_name(each) == plain_name(name)]
            return found[0] if len(found) == 1 and plain_name(name) else None

    @cached_property
    def _headings(self) -> list[tuple[str | None, int]]:
        found = [heading(name)[:2] for name in self.dataset.names] if self.dataset.kind == "table" else []
        if self.dataset.format == "las":  # its curves may be angles of beds, or anything else
            is_depth = re.match(r"(?i)dep|md|tvd|sstvd|index", self.dataset.names[0]) or self.unit(0)
            rest = [each if each[0] in ("x", "y", "z", "azimuth", "inclination") else (None, 0) for each in found[1:]]
            return [("depth" if is_depth else None, 0), *rest]
        return found

    def all_of(self, role: str) -> list[int]:
        """The columns that may have a role, the likeliest first."""
        if role in self.given:
            return [self.given[role]]
        found = [(rank, i) for i, (each, rank) in enumerate(self._headings) if each == role]
        found = [(rank, i) for rank, i in found if i not in self.given.values()]
        if role in ("well", "label"):
            return [i for _, i in sorted(found) if i in self.dataset.faults or self._has_numbers(i)]
        return [i for _, i in sorted(found) if self._has_numbers(i)]

    def _has_numbers(self, column: int) -> bool:
        """Also such as "1,204.5" or "12 m", which are refused when they are used."""
        if column not in self._numeric:
            first = next(filter(None, self.dataset.texts.get(column, ())), "")
            is_like = re.fullmatch(r"[-+]?\d[\d.,' ]*(m|ft)?", first)
            self._numeric[column] = bool(is_like or not np.isnan(self.dataset.arrays[column]).all())
        return self._numeric[column]

    def column(self, role: str) -> int | None:
        return next(iter(self.all_of(role)), None)

    def has(self, *roles: str) -> bool:
        return all(self.column(role) is not None for role in roles)

    def listing(self) -> str:
        """The columns, and those of them that would have a role if they held numbers."""
        numeric = [i for i, (role, _) in enumerate(self._headings) if role not in (None, "well", "label")]
        empty = [self.name(i) for i in numeric if not self._has_numbers(i)]
        return self.dataset.listing() + (f", with no numbers under {', '.join(empty)}" if empty else "")

    def name(self, column: int) -> str:
        return quoted(self.dataset.names[column])

    def unit(self, column: int) -> str | None:
        return unit_of(self.dataset.units.get(column, "")) or heading(self.dataset.names[column]).unit

    def numbers(self, column: int) -> Array:
        with errors_about(self.path):
            values = np.asarray(self.dataset.values(column), np.float64)
            if np.isinf(values).any():
                raise MpsError(f"{self.dataset.place(int(np.argmax(np.isinf(values))))}: a number is infinite")
        return values

    def of(self, role: str) -> Array:
        """The numbers of a role's column, which the table must have."""
        return self.numbers(self.all_of(role)[0])

    def words(self, column: int) -> Sequence[str]:
        if column in self.dataset.texts:
            return self.dataset.texts[column]
        values, which = np.unique(self.dataset.arrays[column], return_inverse=True)
        texts = [number_text(value) if value == value else "" for value in values.tolist()]
        return [texts[i] for i in which.tolist()]

    def place(self, row: int) -> str:
        return f"{self.path}: {self.dataset.place(row)}"

    @property
    def well_column(self) -> int | None:
        """An `id` beside coordinates may just number the rows, so it counts only if nothing else tells wells apart."""
        return self.column("well") if self.has("well") else self.column("label")

    @property
    def own_names(self) -> list[str]:
        """What the well may be called, if the whole file is one well's."""
        stem = re.sub(r"(?i)(\.[a-z]{2,8})?(\.gz)?$", "", os.path.basename(self.path), count=1)
        return [self.dataset.well[key] for key in ("name", "uwi") if self.dataset.well.get(key)] + [stem]

    def rows_by_well(self) -> dict[str, Array]:
        """Each well's rows, under the first spelling of its name."""
        count = len(self.dataset.arrays[0])
        if (column := self.well_column) is None:
            return {self.own_names[0]: np.arange(count)}
        if "" in (words := self.words(column)):
            raise MpsError(f"{self.place(words.index(''))}: the well has no name in the column {self.name(column)}")
        keys = {word: well_key(word) for word in set(words)}
        return {words[rows[0]]: rows for rows in groups(map(keys.__getitem__, words))}


def groups(keys: Iterable[object]) -> list[Array]:
    """The positions of each key, in the order in which they first occur."""
    found: dict[object, list[int]] = {}
    for row, key in enumerate(keys):
        found.setdefault(key, []).append(row)
    return list(map(np.array, found.values()))


def well_key(name: str) -> str:
    """One well may be "b1" and "B1", or 7 and "007"."""
    name = " ".join(name.casefold().split())
    return name.lstrip("0") or "0" if name.isdecimal() else name


def listed(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(map(quoted, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def files_in(given: Files) -> list[PathLike]:
    """The files that are named, with those of any folder. A folder of pictures is one grid."""
    paths: list[PathLike] = []
    for path in [given] if isinstance(given, str | os.PathLike) else given or ():
        if not os.path.isdir(path):
            paths.append(path)
            continue
        try:
            entries = [name for name in sorted(os.listdir(path)) if not name.startswith((".", "~$"))]
        except OSError as error:
            raise MpsError(f"{path}: cannot be read: {error.strerror}") from None
        folders = [name for name in entries if os.path.isdir(os.path.join(path, name))]
        others = [name for name in entries if re.fullmatch(_NO_DATA_FILE, name) or re.fullmatch(_SLICE, name)]
        names = [name for name in entries if name not in folders and name not in others]
        if not names and any(re.fullmatch(_SLICE, name) for name in others):
            paths.append(path)
            continue
        if not names:
            raise MpsError(f"{path}: is a folder with no files of data in it")
        if folders:
            warn(f"{path}: the folders in it ({listed(folders)}) are not read; name each one that holds wells")
        if others:
            note(f"{path}: passing over {listed(others)}")
        paths += [os.path.join(path, name) for name in names]
    return list({os.path.abspath(path): path for path in paths}.values())


def read_tables(files: HardFiles, read: Sequence[Table] | None = None) -> tuple[list[Table], list[Table], list[Table]]:
    """The tables of data, of collars and of surveys. The first may have been `read` already."""
    if files.z is not None:
        check_choice("z", files.z, ("depth", "elevation"))
    if files.z_unit is not None:
        check_choice("z_unit", files.z_unit, METRES)
    roles, options = files.by_role, files.options._replace(kind="data")
    hard = list(read or ()) or [
        Table(path, read_dataset(path, options._replace(variable=roles.get("value"))), roles, options)
        for path in files_in(files.hard)
    ]
    if not hard:
        raise MpsError("no file of hard data is named")
    about_wells = {role: name for role, name in roles.items() if role != "value"}
    collars, surveys = (
        [Table(path, read_dataset(path, options), about_wells, options, by_number=False) for path in files_in(given)]
        for given in (files.collars, files.survey)
    )
    for role, name in about_wells.items():
        if not any(role in table.given for table in (*hard, *collars, *surveys)):
            raise MpsError(
                f"{hard[0].path}: {quoted(name)} does not name one variable; the file has {hard[0].dataset.listing()}"
            )
    return hard, collars, surveys
