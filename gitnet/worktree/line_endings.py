"""Converts line endings piece by piece, and judges whether content is text as git does."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

_PRINTABLE = bytes([8, 9, 12, 27, *range(32, 127), *range(128, 256)])


class Survey(NamedTuple):
    is_binary: bool
    crlf_count: int


def survey(pieces: Iterable[bytes]) -> Survey:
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
    unprintable -= last == b"\x1a"  # The end-of-file mark of DOS.
    return Survey(is_binary or printable >> 7 < unprintable, crlf_count)


def with_lf(pieces: Iterable[bytes]) -> Iterator[bytes]:
    return (piece.replace(b"\r\n", b"\n") for piece in _without_split_endings(pieces))


def with_crlf(pieces: Iterable[bytes]) -> Iterator[bytes]:
    return (piece.replace(b"\n", b"\r\n") for piece in with_lf(pieces))


def _without_split_endings(pieces: Iterable[bytes]) -> Iterator[bytes]:
    held = b""
    for piece in pieces:
        piece = held + piece
        held = b"\r" if piece.endswith(b"\r") else b""
        yield piece.removesuffix(held)
    yield held
