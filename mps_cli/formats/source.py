"""A file's bytes, unpacked if gzipped, and its text, whatever the encoding."""

import codecs
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from .. import memory
from ..errors import MpsError

PathLike = str | os.PathLike[str]

GUESSED_ENCODING = "windows-1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Characters that word processors and spreadsheets put in place of plain ones.
_LOOKALIKES = {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}
_LONGEST_LINE = 1 << 20


class Line(NamedTuple):
    number: int
    start: int
    end: int  # where the next line starts
    text: str  # without its line break; a very long line is cut short


def read_bytes(path: PathLike, unpack: bool = True) -> bytes:
    try:
        with open(path, "rb") as file:
            memory.require(2 * os.fstat(file.fileno()).st_size, "reading it")
            data = file.read()
    except FileNotFoundError:
        raise MpsError("no such file; check the name and the working directory") from None
    except OSError as error:
        raise MpsError(f"cannot be read: {error.strerror}") from None
    except MpsError:
        raise
    except ValueError:
        raise MpsError("is not a usable file name") from None
    return _gunzip(data) if unpack and data.startswith(b"\x1f\x8b\x08") else data


def _gunzip(data: bytes) -> bytes:
    import gzip
    import io
    import zlib

    parts, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while part := file.read(1 << 26):
                parts.append(part)
                size += len(part)
                memory.require(2 * size, "unpacking it")
    except (OSError, EOFError, zlib.error) as error:
        raise MpsError(f"is a damaged or truncated gzip file ({error})") from None
    return b"".join(parts)


def inflated(data: bytes, size: int) -> bytes:
    """A zlib or gzip stream that should hold `size` bytes. No more than that is unpacked."""
    import zlib

    memory.require(2 * min(size, 1100 * len(data)), "unpacking it")
    try:
        unpacked = (stream := zlib.decompressobj(47)).decompress(data, min(size, 1100 * len(data)) + 1)
    except zlib.error as error:
        raise MpsError(f"has damaged compressed values ({error})") from None
    if len(unpacked) != size or not stream.eof:
        raise MpsError(f"has compressed values that are truncated, or are not the {size:,} bytes that it promises")
    return unpacked


def find_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark or the pattern of zero bytes shows, if any."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros and zeros.count(0) > 0.6 * len(zeros) and 0 not in letters:
            return name
    return None


def as_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """The text as UTF-8 with a line feed at each line break, and the encoding that it had."""
    encoding = find_encoding(data) or encoding
    if encoding is None and data.isascii():
        encoding = "utf-8"
    else:
        try:
            text, encoding = data.decode(encoding or "utf-8"), encoding or "utf-8"
        except UnicodeError:
            if encoding:
                raise MpsError(f"is not valid {encoding} text; check `encoding`, or save it as UTF-8") from None
            text, encoding = data.decode(GUESSED_ENCODING, "replace"), GUESSED_ENCODING
        except LookupError:
            raise MpsError(f"`encoding` {encoding} is unknown; try utf-8, cp1250, cp1251 or cp1252") from None
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
        data = text.encode(errors="replace")
    if b"\0" in data or re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]):
        raise MpsError("is not text, nor in a known binary format")
    if re.search(rb"\r[^\n]", data[: 1 << 16]):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\x1a" in data[-4:]:  # the end mark of DOS
        data = data[: data.rindex(b"\x1a")]
    return data, encoding


def lines_of(data: bytes, start: int = 0) -> Iterator[Line]:
    number = line_number(data, start)
    while start < len(data):
        end = data.find(b"\n", start) + 1 or len(data)
        text = data[start : min(end, start + _LONGEST_LINE)].decode(errors="replace")
        if end - start > _LONGEST_LINE:
            text = text[:-64] + re.split(r"[\s;,](?=[^\s;,]*$)", text[-64:])[0]
        yield Line(number, start, end, text.rstrip("\r\n"))
        start, number = end, number + 1


def line_number(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1
