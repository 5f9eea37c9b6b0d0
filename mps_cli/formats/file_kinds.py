"""Tells from a file's first bytes what kind of file it is, without reading it."""

import re

_HEAD = 4096
_NUMBERS = re.compile(rb"""(?:[-+.,;"\s\d]|(?<=[\d.])e|nan|inf)*+""", re.IGNORECASE)


def kind_of(path: str) -> bytes | None:
    """A value that files of one format and purpose share. An empty file has None."""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD)
    except PermissionError:
        return b"unreadable"
    if not head:
        return None
    if head.startswith(b"\x89PNG"):
        return b"figure" if b"Matplotlib" in head else b"png"
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return b"tif"
    if head.startswith(b"PK"):
        return b"model" if head.startswith(b"mps_model.npy", 30) else b"zip"
    if markup := re.match(rb"\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype )?(\w+)", head.lower()):
        return markup[1]
    if head.startswith((b"\x93NUMPY", b"%PDF")) or b"\0" in head[:16]:
        return head[:3]
    return _kind_of_text(head)


def _kind_of_text(head: bytes) -> bytes:
    """Tables are of one kind if they have the same columns."""
    title, count, *rest = [line.strip() for line in (*head.splitlines(), b"", b"")]
    if re.fullmatch(rb"\d{1,4}", count) and not _NUMBERS.fullmatch(rest[0]):
        is_grid = re.match(rb"\d+\s+\d+\s+\d+", title)
        return b"gslib grid" if is_grid else b" ".join([b"gslib", *rest[: int(count)]])
    return b"numbers" if _NUMBERS.fullmatch(title) else re.sub(rb"[-+.\d\s]+", b" ", title)
