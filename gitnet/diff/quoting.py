"""Quotes paths as git does, in the style of a C string."""

from gitnet.lazy_regex import lazy_regex

_SPECIAL = lazy_regex(rb'[\x00-\x1f\x7f"\\]')
_SPECIAL_OR_NOT_ASCII = lazy_regex(rb'[\x00-\x1f\x7f-\xff"\\]')
_NAMED_ESCAPES = dict(zip(b'\a\b\t\n\v\f\r"\\', b'abtnvfr"\\', strict=True))


def quote_path(path: bytes, *, ascii_only: bool, spaces: bool = False) -> bytes:
    """Quote a path if it has special characters. `ascii_only` is `core.quotePath`."""
    special = _SPECIAL_OR_NOT_ASCII if ascii_only else _SPECIAL
    escaped = special.sub(lambda found: _escape(found[0][0]), path)
    return b'"%s"' % escaped if escaped != path or (spaces and b" " in path) else path


def _escape(byte: int) -> bytes:
    return b"\\%c" % _NAMED_ESCAPES[byte] if byte in _NAMED_ESCAPES else b"\\%03o" % byte
