"""What users see: results on stdout; progress, warnings and one-line errors on stderr."""

import json
import logging
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from typing import Any

import click

from ..errors import NOTES, MpsError, MpsWarning
from ..formats.parameters.kinds import SWITCH
from ..formats.parameters.settings import Setting
from ..parallel import Progress, no_progress


class _BadInput(click.ClickException):
    exit_code = 2


class Reporter:
    """`level` is MPSlib's debug level: -2 prints nothing, -1 only warnings, and 0 results and progress too."""

    def __init__(self, quiet: bool, as_json: bool) -> None:
        self.quiet, self.as_json, self.level = quiet, as_json, 0
        self.warnings: list[str] = []
        self._above_bar: Callable[[], AbstractContextManager[object]] = nullcontext

    def say(self, text: str, level: int = 0) -> None:
        """A result for people. Those above level 0 are extras, which --quiet drops."""
        if self.level >= level and not self.as_json and not (self.quiet and level > 0):
            click.echo(printable(text))

    def note(self, text: str) -> None:
        if self.level > -2:
            with self._above_bar():
                click.echo(printable(text), err=True)

    def result(self, value: Any) -> None:
        """The result for programs."""
        if self.as_json:
            click.echo(json.dumps(value, allow_nan=False))

    @contextmanager
    def progress(self, description: str, total: int, unit: str = "cells") -> Iterator[Progress]:
        if self.quiet or self.level < 0 or not sys.stderr.isatty():
            yield no_progress
            return
        from tqdm import tqdm

        with tqdm(desc=description, total=total, unit=f" {unit}", unit_scale=total > 9999, dynamic_ncols=True) as bar:
            self._above_bar = partial(tqdm.external_write_mode, sys.stderr)
            yield bar.update


_warned: ContextVar[Reporter] = ContextVar("warned")


@contextmanager
def taking_warnings(reporter: Reporter) -> Iterator[None]:
    """This thread's warnings are listed by `reporter`, and not by the command's. They are shown as ever."""
    token = _warned.set(reporter)
    try:
        yield
    finally:
        _warned.reset(token)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A table with its first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)


def printable(text: str) -> str:
    """The text without control characters, which names from files could use to drive a terminal."""
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def with_flags(message: str, declared: Sequence[Setting[Any]]) -> str:
    """A message of the library, with a command's flags for its arguments: `method='pef'` becomes --method pef."""
    settings = {name: each for each in declared for name in (each.attribute, *each.arguments)}

    def flag(found: re.Match[str]) -> str:
        name, value = found.groups()
        # One --variable serves as --ti-variable too.
        setting = settings.get(name) or settings.get(name.partition("_")[2])
        if setting is None:
            return found[0]
        if setting.kind is SWITCH:
            return f"--{'no-' * (value == 'False')}{setting.name}"
        return f"--{setting.name}" + (" " + value.strip("'") if value else "")

    return re.sub(r"`(\w+)(?:=([^`]+))?`", flag, message)


class _NoteDisplay(logging.Handler):
    def __init__(self, reporter: Reporter, declared: Sequence[Setting[Any]]) -> None:
        super().__init__()
        self.reporter, self.declared = reporter, declared
        self.shown: set[str] = set()

    def handle(self, record: logging.LogRecord) -> bool:
        if (text := with_flags(record.getMessage(), self.declared)) not in self.shown:
            self.shown.add(text)
            self.reporter.note(f"Note: {text}")
        return True


@contextmanager
def _showing_notes(reporter: Reporter, declared: Sequence[Setting[Any]]) -> Iterator[None]:
    """Show each of the library's notes once."""
    handlers, level, propagate = NOTES.handlers, NOTES.level, NOTES.propagate
    NOTES.handlers, NOTES.propagate = [_NoteDisplay(reporter, declared)], False
    NOTES.setLevel(logging.INFO)
    try:
        yield
    finally:
        NOTES.handlers, NOTES.propagate = handlers, propagate
        NOTES.setLevel(level)


@contextmanager
def reporting(
    strict: bool = False, quiet: bool = False, as_json: bool = False, declared: Sequence[Setting[Any]] = ()
) -> Iterator[Reporter]:
    """Show warnings plainly, and end any foreseen failure with one message and exit code 2."""
    reporter = Reporter(quiet, as_json)
    usual_display, shown, turn = warnings.showwarning, set[str](), threading.Lock()

    def display(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, MpsWarning):
            usual_display(message, category, *rest, **named)
            return
        text, listed = with_flags(str(message), declared), _warned.get(reporter).warnings
        with turn:
            listed += [text] * (text not in listed)
            if text not in shown:
                shown.add(text)
                reporter.note(f"Warning: {text}")

    # A termination must unwind like Ctrl-C does, so that unfinished files are removed.
    is_main = threading.current_thread() is threading.main_thread()
    usual_handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number)) if is_main else None
    try:
        with warnings.catch_warnings(), _showing_notes(reporter, declared):
            warnings.showwarning = display
            warnings.simplefilter("error" if strict else "always", MpsWarning)
            yield reporter
    except MpsError as error:
        raise _BadInput(printable(with_flags(str(error), declared))) from None
    except MpsWarning as warning:
        raise _BadInput(
            printable(f"{with_flags(str(warning), declared)} (--strict makes this warning an error)")
        ) from None
    except MemoryError as error:
        raise _BadInput(f"out of memory ({str(error) or 'no detail'}); use a smaller grid or fewer threads") from None
    except KeyboardInterrupt:
        reporter.note("Interrupted; finished files are kept.")
        sys.exit(130)
    finally:
        if usual_handler is not None:
            signal.signal(signal.SIGTERM, usual_handler)
