"""Which column of a well holds the value, and the labels of facies that are words."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...errors import MpsError, note, quoted, warn
from ...grid import Array
from ..data.categories import NUMBER, Codes, by_key, word_key
from ..data.points import ANY_VALUE, FACIES, LIKE_FACIES
from ..dataset import plain_name
from ..numbers import is_number
from .headers import heading
from .tables import Table, listed

_NO_WORD = ("", "-", "--", "n/a", "#n/a", "null", "nan")
_ROCK = "rock|rockcode|material|soil|soiltype|uscs|geology|geolcode|formation|unit|strat|stratigraphy"


def candidates(table: Table) -> list[int]:
    """The columns that are not about where a value is."""
    names = table.dataset.names
    taken = {*table.given.values(), table.well_column, *table.all_of("depth")}
    return [i for i, name in enumerate(names) if name and i not in taken and heading(name).role is None]


def named_facies(table: Table) -> list[int]:
    """The columns whose names say most clearly that they hold facies."""
    others = candidates(table)
    for pattern in (f"{ANY_VALUE}|{FACIES}", LIKE_FACIES, _ROCK):
        if found := [i for i in others if re.fullmatch(pattern, plain_name(table.dataset.names[i]))]:
            return found
    return []


def with_known_words(table: Table, codes: Codes | None) -> int | None:
    """The one column in which most rows have a word of `codes`."""
    keys, texts = by_key(codes or {}), table.dataset.texts
    columns = [i for i in candidates(table) if i in table.dataset.faults and i in texts]
    counts = {i: sum(n for word, n in Counter(texts[i]).items() if word_key(word) in keys) for i in columns}
    best = [i for i in columns if counts[i] == max(counts.values()) > 0]
    return next(iter([i for i in best if i in named_facies(table)] or best), None)


def _value_column(table: Table, codes: Codes | None, continuous: bool) -> tuple[int | None, bool]:
    """The likely column, and whether its name or its words say that it is the value."""
    others, facies = candidates(table), named_facies(table)
    numeric = [i for i in others if not table.dataset.is_text(i)]
    if continuous:
        named = [i for i in numeric if re.fullmatch(ANY_VALUE, plain_name(table.dataset.names[i]))]
        found = named or [i for i in numeric if i not in facies] or numeric
    elif (worded := with_known_words(table, codes)) is not None:
        named = found = [worded]
    else:
        named = [i for i in facies if i in numeric] or facies
        found = named or others
    return (found[0], bool(named)) if len(found) == 1 else (None, False)


def value_columns(
    tables: Sequence[Table], wanted: str | None, codes: Codes | None, continuous: bool, is_needed: bool = True
) -> list[int | None]:
    """Each table's value, or None where it lacks what the others have."""
    if wanted is not None:
        found = [table.given.get("value") for table in tables]
    else:
        likely = [_value_column(table, codes, continuous) for table in tables]
        is_named = any(named for _, named in likely)
        found = [column if named or not is_named else None for column, named in likely]
        names = {None if i is None else plain_name(t.dataset.names[i]) for t, i in zip(tables, found, strict=True)}
        if not is_named and len(names) > 1:
            found = [None] * len(tables)
    first = tables[0]
    if all(column is None for column in found):
        if wanted is not None:
            raise MpsError(
                f"{first.path}: {quoted(wanted)} does not name one variable; the file has {first.dataset.listing()}"
            )
        if is_needed:
            raise MpsError(
                f"{first.path}: cannot tell which column is the value ({first.dataset.listing()}); "
                f"name it with {first.argument()}"
            )
        return found
    if lacking := [str(table.path) for table, column in zip(tables, found, strict=True) if column is None]:
        warn(f"leaving out {listed(lacking)}, in which no one column is the value; {first.argument()} names it")
    chosen = {t.dataset.names[i]: t for t, i in zip(tables, found, strict=True) if i is not None}
    if wanted is None and (len(chosen) > 1 or any(len(candidates(table)) > 1 for table in chosen.values())):
        note(f"taking the wells' {listed(list(chosen))} as the value; {first.argument()} picks another")
    return found


def words_in(table: Table, column: int) -> list[str]:
    """The words of a column, the most frequent first and each in one spelling."""
    spellings: dict[str, str] = {}
    counts = Counter[str]()
    for word, count in Counter(table.dataset.texts.get(column, ()) if column in table.dataset.faults else ()).items():
        if word_key(word) not in _NO_WORD:
            counts[spellings.setdefault(word_key(word), word)] += count
    return [word for word, _ in counts.most_common()]


def labels_in(table: Table, column: int, codes: Codes | None) -> Array:
    """A column's numbers, with the labels that `codes` gives to words or to other numbers."""
    dataset, keys = table.dataset, by_key(codes or {})
    values = given = dataset.arrays[column]
    for key, label in keys.items():
        if NUMBER.fullmatch(key):
            values = np.where(given == float(key), label, values)
    if column not in dataset.faults:
        return values
    if column not in dataset.texts or not (codes or dataset.is_text(column)):
        raise MpsError(f"{table.path}: {dataset.faults[column]}")
    words, values = dataset.texts[column], values.astype(np.float64)
    rows = np.flatnonzero(given != given).tolist()
    labels = {word: _label(word, keys) for word in {words[row] for row in rows}}
    if unknown := [row for row in rows if labels[words[row]] is None]:
        raise MpsError(_unknown_text(table, column, unknown, bool(codes)))
    values[rows] = [labels[words[row]] for row in rows]
    return values


def _label(word: str, keys: dict[str, float]) -> float | None:
    """None if the word is unknown. A number here is one that means no data."""
    return keys.get(word_key(word), np.nan if word_key(word) in _NO_WORD or is_number(word) else None)


def _unknown_text(table: Table, column: int, rows: list[int], has_codes: bool) -> str:
    keys = {word_key(table.dataset.texts[column][row]) for row in rows}
    words = [word for word in words_in(table, column) if word_key(word) in keys]
    start = f"{table.place(rows[0])}: the column {table.name(column)} has"
    if has_codes:
        return (
            f"{start} words that `categories` lacks: {listed(words, 40)}; add each with its category, "
            "or as WORD=none to leave it out"
        )
    example = ",".join(f"{word[:30]}={i}" for i, word in enumerate(sorted(words[:3], key=word_key)))
    example = example if re.fullmatch(r"[\w=,-]+", example) else "clay=0,sand=1"
    return (
        f"{start} words, not numbers: {listed(words, 40)}; give each its category in the training image, "
        f"as in `categories={example}`"
    )
