"""Convert line endings chunk by chunk, and tell text from binary content as git does."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

_PRINTABLE = bytes([8, 9, 12, 27, *range(32, 127), *range(128, 256)])


class TextStats(NamedTuple):
    """What `text=auto` needs to know about some content."""

    is_binary: bool
    crlf_count: int


def text_stats(pieces: Iterable[bytes]) -> TextStats:
    """Count CRLFs, and detect binary content: a NUL, a lone CR, or many control characters."""
    crlf_count = printable = unprintable = 0
    is_binary, last = False, b""
    for piece in _without_split_endings(pieces):
        controls = piece.translate(None, _PRINTABLE)
        pairs, returns = piece.count(b"\r\n"), controls.count(b"\r")
        is_binary = is_binary or b"\0" in controls or returns > pairs
        crlf_count += pairs
        printable += len(piece) - len(controls)
        unprintable += len(controls) - returns - controls.count(b"\n")
        last = piece[-1:] or last
    if last == b"\x1a":  # The end-of-file mark of DOS.
        unprintable -= 1
    return TextStats(is_binary or printable >> 7 < unprintable, crlf_count)


def with_lf(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Replace each CRLF by LF."""
    return (piece.replace(b"\r\n", b"\n") for piece in _without_split_endings(pieces))


def with_crlf(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Replace each lone LF by CRLF."""
    return (piece.replace(b"\n", b"\r\n") for piece in with_lf(pieces))


def _without_split_endings(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Move a trailing CR to the next chunk, so that no CRLF spans two chunks."""
    carried = b""
    for piece in pieces:
        piece = carried + piece
        carried = b"\r" if piece.endswith(b"\r") else b""
        yield piece.removesuffix(carried)
    yield carried
