"""Text that crosses a boundary: into a terminal, or in from a file that a person saved."""

import codecs
import re

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

_USER_INFO = re.compile(r"(?<=://)[^/]*@")
_SHORTEST_HIDDEN = 6

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def printable(text: str | bytes) -> str:
    """Escape whatever could steer a terminal or forge a line in a log."""
    if isinstance(text, bytes):
        text = text.decode("utf-8", "surrogateescape")
    return _UNPRINTABLE.sub(_escape, text)


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    if 0xDC80 <= code <= 0xDCFF:
        code -= 0xDC00
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"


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


def byte_size(count: float) -> str:
    if count < 1024:
        return f"{count:.0f} bytes"
    for unit in ("KiB", "MiB"):
        count /= 1024
        if count < 1024:
            return f"{count:.1f} {unit}"
    return f"{count / 1024:.2f} GiB"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: list[str], most: int = 10) -> str:
    """List names for a message, without letting thousands of them flood it."""
    listed = ", ".join(f"'{name}'" for name in names[:most])
    return listed if len(names) <= most else f"{listed} and {len(names) - most:,} more"


def without_login(text: str) -> str:
    """Drop the user and the password from each URL in `text`."""
    return _USER_INFO.sub("", text)


class Secrets:
    """The secrets of one call, to keep them out of its messages even if a server repeats them."""

    def __init__(self) -> None:
        self._known: set[str] = set()

    def add(self, *secrets: str) -> None:
        # Hiding a very short one would garble the message, and give it away at that.
        self._known |= {secret for secret in secrets if len(secret) >= _SHORTEST_HIDDEN}

    def hide(self, text: str) -> str:
        for secret in sorted(self._known.copy(), key=len, reverse=True):
            text = text.replace(secret, "<redacted>")
        return text
