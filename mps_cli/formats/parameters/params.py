"""Parameter files: one setting a line, as `label # value` or `value # comment`.

Lines that start with "#" are comments, and so is what follows a further " #". A name keeps its "#" if it is in quotes,
if it is that of an input that exists, or if the sign numbers an output ("run #2") or is inside its path.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from ...errors import MpsError, errors_about, note, quoted, warn
from .. import numbers
from ..source import GUESSED_ENCODING, as_utf8, lines_of, read_bytes
from . import kinds
from .settings import Setting

_LARGEST = 1 << 20
_QUOTED = re.compile(r"""\s*("[^"]*#[^"]*"|'[^']*#[^']*')\s*(?:#|$)""")


class Entry(NamedTuple):
    line: int
    label: str
    value: str
    is_comment: bool = False  # it starts with "#", which is also how a turned line with no value looks
    longer: tuple[str, ...] = ()  # the value up to each later "#", which may be part of a name


class Parameters(NamedTuple):
    """Settings by name, and the line that each came from."""

    values: dict[str, Any]
    lines: dict[str, int]
    labelled: frozenset[str] = frozenset()  # those set by a label, not by position


def is_parameter_text(data: bytes) -> bool:
    texts = [line.text.strip() for line in islice(lines_of(data), 60)]
    texts = [text for text in texts if text and not text.startswith("#")]
    return len(texts) > 0 and sum(bool(re.search("#(?!(?i:n/a|qnan|ind))", text)) for text in texts) > 0.7 * len(texts)


def read_text(path: str, encoding: str | None) -> tuple[bytes, str]:
    """The file as UTF-8, and the encoding that it had."""
    with errors_about(path):
        return as_utf8(read_bytes(path), encoding)


def read_entries(path: str, encoding: str | None = None, text: tuple[bytes, str] | None = None) -> list[Entry]:
    """`text` is what `read_text` gave, if it has been called: a pipe can be read only once."""
    data, used = text or read_text(path, encoding)
    with errors_about(path):
        if len(data) > _LARGEST or not is_parameter_text(data):
            raise MpsError(
                "is not a parameter file, whose lines read `label # value`; give a training image with --ti, "
                "or start from `mps init`"
            )
        entries = [_with_whole_name(entry, path) for entry in split_entries(data)]
    if used == GUESSED_ENCODING and encoding is None:
        for entry in entries:
            if not entry.value.isascii() and not locate(entry.value, path):
                warn(f"{path}: line {entry.line}: reading {quoted(entry.value)} as {used}; --encoding names another")
    return entries


def split_entries(data: bytes) -> list[Entry]:
    """The lines of a file. Which side of the "#" holds the values is decided once, by where the numbers are."""
    rows = []
    for line in lines_of(data):
        if not numbers.is_blank(line.text):
            text = line.text.strip()
            text = text[1:-1] if re.fullmatch(r'"[^"]*"', text) else text
            if "#" not in text and not numbers.is_numeric_line(text):
                if b"#" not in data[line.end :]:
                    warn(f"line {line.number} of the parameter file and those after it have no #, and are ignored")
                    break
                raise MpsError(f"line {line.number}: {quoted(text)} has no # between a label and a value")
            rows.append((line.number, text))
    split = [(_label_first(number, text), _value_first(number, text)) for number, text in rows]
    votes = sum(
        numbers.is_numeric_line(turned.value) - numbers.is_numeric_line(usual.value)
        for usual, turned in split
        if not usual.is_comment
    )
    return [turned if votes > 0 else usual for usual, turned in split]


def _label_first(line: int, text: str) -> Entry:
    if "#" not in text:
        return Entry(line, "", _bare(text))
    label, _, value = text.partition("#")
    # A label may use the sign as a word, as in "# of realizations # 5" or "Max # of points # 9".
    if re.match(r"\s*of\b.*#", value) and re.search(r"#\s*[-+]?\d[-+\d\s.,]*$", value):
        label, _, value = text.rpartition("#")
    if quotes := _QUOTED.match(value):
        return Entry(line, label.strip(), quotes[1][1:-1], is_comment=not label.strip())
    value, *longer = map(_bare, [*_before_signs(value), value])
    is_comment = not label.strip() and not numbers.is_numeric_line(value)
    return Entry(line, label.strip(), value, is_comment, tuple(longer) if value else ())


def _value_first(line: int, text: str) -> Entry:
    if quotes := _QUOTED.match(text):
        return Entry(line, text[quotes.end() :].strip(), quotes[1][1:-1])
    value, label = [
        *re.split(r"\s#" if re.search(r"\s#", text) and text[0] != "#" else "#", text, maxsplit=1),
        "",
    ][:2]
    return Entry(line, label.strip(), _bare(value), not value, tuple(map(_bare, _before_signs(text)[1:])))


def _before_signs(text: str) -> list[str]:
    """The text up to each of the first few "#" that could start a comment."""
    return [text[: found.start()] for found in islice(re.finditer(r"\s#", text), 8)]


def _with_whole_name(entry: Entry, parameter_file: str) -> Entry:
    """A "#" starts no comment if it is part of the name of a file that exists."""
    for value in () if entry.is_comment else reversed(entry.longer):
        if all(locate(name.strip(), parameter_file) for name in value.split(";")):
            return entry._replace(value=value, longer=())
    return entry


def value_text(entry: Entry, kind: kinds.Kind[Any]) -> str:
    """The line's value. An output's name keeps a "#" that numbers it, as in "run #2", or that is inside a path."""
    value = entry.value
    for longer in entry.longer if kind in (kinds.FOLDER, kinds.OUTPUT_FILE) else ():
        rest = longer[len(value) :].strip()
        if not re.fullmatch(r"#\s*\d+|#\S*\d\S*|#\w.*[/\\]\S*", rest):
            if re.match(r"#\S", rest):
                note(
                    f"line {entry.line} of the parameter file: taking {quoted(value)} as the name, and "
                    f"{quoted(rest)} as a comment; quotes around a name keep its #"
                )
            break
        value = longer
    return value


def _bare(value: str) -> str:
    value = value.strip(" \t\r\v\f;,")
    return value[1:-1] if re.fullmatch(r'"[^"]*"|\'[^\']*\'', value) else value


def setting_name(label: str) -> str:
    return re.sub(r"[\s_]+", "-", re.sub(r"\(.*", "", label).strip().lstrip("-").lower())


def parse_labelled(entries: Iterable[Entry], declared: Sequence[Setting[Any]]) -> Parameters:
    """Lines whose labels are the names of flags."""
    known = {setting.name: setting for setting in declared}
    found = Parameters({}, {})
    for entry in entries:
        if entry.is_comment:
            continue
        name = setting_name(entry.label)
        if name not in known:
            from difflib import get_close_matches

            close = get_close_matches(name, known, 1)
            remedy = f"did you mean {close[0]}?" if close else "`mps init` lists them"
            raise MpsError(f"line {entry.line}: {quoted(entry.label)} is not a setting; {remedy}")
        if name in found.lines and not (known[name].repeats or known[name].kind.join):
            raise MpsError(f"line {entry.line}: {name} is already set on line {found.lines[name]}; remove one")
        with errors_about(f"line {entry.line} ({name})"):
            value = known[name].kind.parse(value_text(entry, known[name].kind))
        if name in found.lines and (join := known[name].kind.join):
            value = join([found.values[name], value])
        found.values[name] = (*found.values.get(name, ()), value) if known[name].repeats else value
        found.lines[name] = entry.line
    return found._replace(labelled=frozenset(found.values))


def locate(name: str, parameter_file: str, takes_folder: bool = False) -> str | None:
    """An input that a parameter file names: from the working directory first, then from the file's folder."""
    for folder in ("", os.path.dirname(parameter_file)):
        for spelling in (name, name.replace("\\", "/")):
            path = os.path.join(folder, os.path.expanduser(spelling))
            if os.path.isfile(path) or (takes_folder and os.path.isdir(path)):
                return path
    return None


def resolve_paths(
    found: Parameters, declared: Sequence[Setting[Any]], path: str, overridden: Mapping[str, Any]
) -> list[str]:
    """Replace the names of files by their paths. Returns the optional ones that do not exist, and unsets them."""
    absent = []
    for setting in declared:
        name, value = setting.name, found.values.get(setting.name)
        if value is None or name in overridden:
            continue
        if setting.kind in (kinds.FOLDER, kinds.OUTPUT_FILE):
            found.values[name] = os.path.expanduser(value.replace("\\", "/"))
        elif setting.kind in kinds.INPUT_FILES:
            names = value if isinstance(value, tuple) else (value,)
            # In MPSlib's layout, the name of a folder has always meant no file.
            takes_folder = setting.kind is kinds.DATA_FILES and name in found.labelled
            paths = tuple(each if each in setting.kind.choices else locate(each, path, takes_folder) for each in names)
            if None not in paths:
                found.values[name] = paths if isinstance(value, tuple) else paths[0]
            elif setting.kind in (kinds.FILE, kinds.FILE_OR_AXIS) or any(paths):
                raise MpsError(
                    f"{path}: line {found.lines[name]}: {names[paths.index(None)]} is neither in the working directory "
                    f"nor beside this file; correct the name, or give --{name}"
                )
            else:
                found.values[name] = None
                absent += [f"{each} ({name})" for each in names if each.lower() not in ("none", "0", "-")]
    return absent


def labelled_text(declared: Iterable[Setting[Any]], values: Mapping[str, Any]) -> str:
    """A line for each setting under its help. Those that `values` does not give are commented out."""
    lines = []
    for setting in declared:
        value = values.get(setting.name, setting.default)
        each = value if setting.repeats and value else [value]
        shown = [setting.kind.metavar if one is None else setting.kind.show(one) for one in each]
        mark = "" if setting.name in values else "## "
        lines += [f"## {setting.help}", *(f"{mark}{setting.name} # {text}" for text in shown), ""]
    return "\n".join(lines)
