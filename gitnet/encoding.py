"""Reads text files in the encodings that editors save them in."""

import codecs

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_utf8(saved: bytes) -> bytes:
    """Drop a byte-order mark and narrow UTF-16 or UTF-32. Other bytes stay as they are."""
    encoding = next((name for mark, name in _WIDE_MARKS if saved.startswith(mark)), None)
    if encoding is None and len(saved) >= 4 and len(saved) % 2 == 0:
        if saved[0] and saved[2] and not saved[1] and not saved[3]:
            encoding = "utf-16-le"
        elif saved[1] and saved[3] and not saved[0] and not saved[2]:
            encoding = "utf-16-be"
    if encoding:
        return saved.decode(encoding, "replace").encode()
    return saved.removeprefix(codecs.BOM_UTF8)
