"""Facies as words: `--categories clay=0,sand=1`, which a run record keeps as {"clay": 0, "sand": 1}."""

import re
import unicodedata
from collections.abc import Mapping
from numbers import Real

from ...errors import MpsError, quoted
from ...grid import number_text
from ..parameters import kinds

Codes = Mapping[str, float | None]  # the label of each word, or None for no data

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")


def word_key(word: str) -> str:
    """One for all spellings that differ in letter case or spacing, and for 1 and 1.0."""
    word = " ".join(unicodedata.normalize("NFKC", word).replace("_", " ").casefold().split())
    return number_text(float(word)) if NUMBER.fullmatch(word) else word


def by_key(codes: Codes) -> dict[str, float]:
    """The label of each `word_key`, with NaN for no data."""
    found: dict[str, float] = {}
    for word, label in codes.items():
        if not (label is None or isinstance(label, Real)):
            raise MpsError(f"`categories` must give each word a number or None, not {label!r}")
        value = float("nan") if label is None else float(label)
        if str(found.setdefault(word_key(str(word)), value)) != str(value):
            raise MpsError(f"{quoted(str(word))} is given two categories")
    return found


def names_of(codes: Codes | None) -> dict[float, str]:
    """The name of each label that has one. Words that share a label are joined, as in "clay/silt"."""
    words: dict[float, list[str]] = {}
    for word, label in (codes or {}).items():
        if label is not None and not NUMBER.fullmatch(word):
            words.setdefault(float(label), []).append(word)
    return {label: "/".join(words[label]) for label in sorted(words)}


def _parse(text: str) -> dict[str, float | None]:
    codes: dict[str, float | None] = {}
    # A word may have a comma in it, as "sand, fine" has, since only one after a label ends a pair.
    pairs = re.findall(r"([^=]*)=([^,;]*)[,;]*", text)
    if not pairs or not re.fullmatch(r"([^=]*=[^,;=]*[,;\s]*+)++", text):
        raise MpsError(f"expected words and their categories, such as clay=0,sand=1, not {quoted(text)}")
    for word, label in ((part.strip().strip("\"'") for part in pair) for pair in pairs):
        is_none = label.casefold() in ("none", "nan")
        if NUMBER.fullmatch(word) and not (NUMBER.fullmatch(label) or is_none):
            word, label = label, word
        if not word:
            raise MpsError(f"expected a word before each =, as in clay=0,sand=1, not {quoted(text)}")
        value = None if is_none else kinds.parse_real(label)
        if codes.setdefault(word, int(value) if value is not None and value.is_integer() else value) != value:
            raise MpsError(f"{quoted(word)} is given two categories")
    by_key(codes)
    return codes


def _show(codes: Codes) -> str:
    return ",".join(f"{word}={'none' if label is None else number_text(label)}" for word, label in codes.items())


CATEGORIES = kinds.Kind("WORD=LABEL,...", _parse, _show)
