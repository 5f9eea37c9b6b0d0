"""The error, the warning and the notes that users see, and the checks and words that their messages share.

A message names the library's arguments in backticks, as `filter_shape` or `method='pef'`. The command line turns
those into its flags.
"""

import logging
import math
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real


class MpsError(ValueError):
    """Bad input, or a job that cannot be done. The message names the cause and, where known, the remedy.

    Example:
        >>> from mps_cli import MpsError, read_grid
        >>> try:
        ...     read_grid("absent.gslib")
        ... except MpsError as error:
        ...     print(error)
        absent.gslib: no such file; check the name and the working directory
    """


class MpsWarning(UserWarning):
    """The input was usable, but perhaps not in the way its author meant.

    Example:
        >>> import warnings
        >>> from mps_cli import Infill, MpsWarning
        >>> with warnings.catch_warnings(action="error", category=MpsWarning):  # as `--strict` does
        ...     Infill([[1.5, 2.5]])
        Traceback (most recent call last):
        mps_cli.errors.MpsWarning: the grid has no missing cells, ...
    """


NOTES = logging.getLogger("mps_cli")
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str) -> None:
    if (held := _held.get()) is None:
        warnings.warn(message, MpsWarning, stacklevel=3)
    else:
        held.append(message)


def note(message: str) -> None:
    """A remark that only informs, such as which of several columns was taken. Unlike a warning, it stops no run."""
    NOTES.info("%s", message)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings, for another process to give. `warnings.catch_warnings` is not thread-safe."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def errors_about(source: object) -> Iterator[None]:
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


def check_real(name: str, value: object, lowest: float, highest: float = math.inf) -> float:
    if not isinstance(value, Real) or not lowest <= float(value) <= highest:
        span = f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        raise MpsError(f"{name} must be a number {span}, not {value!r}")
    return float(value)


def check_fraction(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise MpsError(f"{name} must be a fraction above 0 and below 1, such as 0.2, not {value!r}")
    return float(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise MpsError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """A user's text, made short and harmless for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def plain_text(text: str, stand_in: str = "?") -> str:
    """A user's text without line breaks or control characters."""
    return "".join(character if character.isprintable() else stand_in for character in text)
