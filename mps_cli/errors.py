"""The one error and the one warning that users see."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral


class MpsError(ValueError):
    """Bad input, or a job that cannot be done. The message names the cause and, where known, the remedy."""


class MpsWarning(UserWarning):
    """The input was usable, but perhaps not in the way its author meant."""


def warn(message: str) -> None:
    warnings.warn(message, MpsWarning, stacklevel=3)


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of a file, or of a place in one, in front of any error raised inside."""
    try:
        yield
    except MpsError as error:
        raise type(error)(f"{source}: {error}") from None


def check_whole(name: str, value: object, lowest: int, highest: int = 2**63 - 1) -> int:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        span = f"of at least {lowest}" if highest == 2**63 - 1 else f"from {lowest} to {highest}"
        raise MpsError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """A user's text, made short and harmless for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
