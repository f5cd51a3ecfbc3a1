"""Makes text safe to show: escapes control characters, and hides credentials."""

import re

from gitnet.lazy_regex import lazy_regex

_UNPRINTABLE = lazy_regex(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

_USER_INFO = lazy_regex(r"(?<=://)[^/]*@")
_SHORTEST_HIDDEN = 6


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


def without_credentials(text: str) -> str:
    """Drop the user and the password from each URL in `text`."""
    return _USER_INFO.sub("", text)


def without_secrets(url: str) -> str:
    """A URL that still works as it did, less any password or token. SSH needs its user name."""
    return url if re.match(r"(?i)[\w+]*ssh[\w+]*://[^/:]*@", url) else without_credentials(url)


def anonymized(url: str) -> str:
    """A URL as git writes it in FETCH_HEAD and in reflogs: without a user, also if scp-like."""
    return without_credentials(url) if "://" in url else re.sub(r"^[^/:]*@(?=[^/]*:)", "", url)


class Secrets:
    """The secrets of one call, to keep them out of its messages even if a server repeats them."""

    def __init__(self) -> None:
        self._known: set[str] = set()

    def add(self, *secrets: str) -> None:
        # Hiding a very short one would garble the message, and give it away at that.
        self._known |= {secret for secret in secrets if len(secret) >= _SHORTEST_HIDDEN}

    def add_header(self, value: str) -> None:
        """Add the last word of a header's value, which is the token in `Bearer TOKEN`."""
        if words := value.split():
            self.add(words[-1])

    def hide(self, text: str) -> str:
        """Return `text` with each known secret replaced by `<redacted>`."""
        for secret in sorted(self._known.copy(), key=len, reverse=True):
            text = text.replace(secret, "<redacted>")
        return text
