"""Turns facies into the properties of a flow model, with a value for each."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import MpsError, quoted
from ...grid import Array, Grid, is_categorical, is_label, number_text, value_counts
from ..numbers import number
from ..parameters.kinds import Kind, parse_real


class Property(NamedTuple):
    name: str
    values: tuple[tuple[str, float], ...]  # for each facies, given by its label or its name


def _parse(text: str) -> Property:
    name, _, rest = text.partition(":")
    pairs = [pair.rpartition("=") for pair in rest.split(";" if ";" in rest else ",") if pair.strip()]
    if not re.fullmatch(r"\w+", name.strip()) or not pairs or not all(facies.strip() for facies, _, _ in pairs):
        raise MpsError(f"expected a name and a value for each facies, such as permx:0=0.1,1=500, not {quoted(text)}")
    return Property(name.strip(), tuple((facies.strip(), parse_real(value)) for facies, _, value in pairs))


def _show(given: Property) -> str:
    return f"{given.name}:{','.join(f'{facies}={number_text(value)}' for facies, value in given.values)}"


PROPERTY = Kind("NAME:FACIES=X,...", _parse, _show)


def property_grids(facies: Grid, properties: Sequence[Property]) -> list[Array]:
    """A grid for each property. Every facies that occurs needs a value, and missing cells stay missing."""
    labels, counts = value_counts(facies.values)
    if not is_categorical(labels, counts):
        raise MpsError(f"`property` needs facies, but {quoted(facies.name)} has {len(labels):,} distinct values")
    if len({each.name.casefold() for each in properties}) < len(properties):
        raise MpsError("`property` names one property twice")
    which = np.searchsorted(labels, facies.values)  # NaN sorts last
    return [np.append(_table(each, labels.tolist(), facies), np.nan)[which] for each in properties]


def _table(given: Property, labels: list[float], facies: Grid) -> list[float]:
    by_name = {name.casefold(): label for label, name in facies.categories.items()}
    stated: dict[float, float] = {}
    for word, value in given.values:
        if (label := by_name.get(word.casefold(), number(word))) is None:
            known = ", ".join(map(quoted, facies.categories.values()))
            remedy = f"its facies are {known}" if known else "the file has no names, so give the labels"
            raise MpsError(f"`property` {given.name}: {quoted(word)} is not a facies; {remedy}")
        label = next((each for each in labels if is_label(each, label)), label)
        if stated.setdefault(label, value) != value:
            raise MpsError(f"`property` {given.name} gives facies {word} two values")
    if lacking := [facies.categories.get(label, number_text(label)) for label in labels if label not in stated]:
        raise MpsError(f"`property` {given.name} gives no value for facies {', '.join(lacking)}")
    return [stated[label] for label in labels]
