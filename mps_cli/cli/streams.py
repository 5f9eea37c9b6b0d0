"""Standard streams whose failure ends no run: a reader that has left, a closed descriptor or a full disk."""

import io
import os
import sys
from typing import Any


class _Patient(io.FileIO):
    """Drops what it cannot write, and remembers why."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        try:
            while self.failure is None:
                if (count := super().write(data)) is not None:
                    return count
                import select  # another program has made the descriptor non-blocking

                select.select([], [self], [])
        except OSError as error:
            self.failure = error
        return len(data)


def _patient(stream: Any, descriptor: int) -> Any:
    if stream is None:
        # Otherwise the next file to be opened would get this descriptor, and with it whatever a library prints.
        if (null := os.open(os.devnull, os.O_WRONLY)) != descriptor:
            os.dup2(null, descriptor)
            os.close(null)
        return open(descriptor, "w", encoding="utf-8", errors="backslashreplace", closefd=False)
    buffer = getattr(stream, "buffer", None)
    if type(getattr(buffer, "raw", buffer)) is not io.FileIO:  # the console of Windows, or a caller's own stream
        return stream
    stream.flush()
    buffer = io.BufferedWriter(_Patient(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True)


def make_patient() -> None:
    sys.stdout, sys.stderr = _patient(sys.stdout, 1), _patient(sys.stderr, 2)


def take_failure() -> str | None:
    """Why stdout has lost text, told once. That its reader has left, as `head` does, is no failure."""
    raw = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    if not isinstance(raw, _Patient):
        return None
    sys.stdout.flush()
    failure, raw.failure = raw.failure, None
    return (
        None if failure is None or isinstance(failure, ConnectionError) else f"cannot write stdout: {failure.strerror}"
    )
