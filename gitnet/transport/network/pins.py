"""`http.pinnedPubkey`: the public keys that a server's certificate may have."""

import base64
import hashlib
import re
import ssl

from gitnet.config.files import read_text
from gitnet.errors import ConfigError
from gitnet.lazy_regex import lazy_regex

_PREFIX = "sha256//"
_PEM = lazy_regex(r"-----BEGIN PUBLIC KEY-----(.*?)-----END PUBLIC KEY-----", re.DOTALL)
_SEQUENCE, _VERSION = 0x30, 0xA0


class PinMismatch(ssl.SSLError):
    """The server's key is not a pinned one. The argument is that key's own pin."""


def enforce_pins(context: ssl.SSLContext, setting: str) -> None:
    """Make each handshake of `context` fail on another key, and so before any request is sent."""
    pins = _read_pins(setting)

    class Pinned(ssl.SSLObject):
        """A TLS connection that checks the server's key as part of its handshake."""

        def do_handshake(self) -> None:
            super().do_handshake()
            digest = hashlib.sha256(_public_key(self.getpeercert(True) or b"")).digest()
            if digest not in pins:
                raise PinMismatch(_PREFIX + base64.b64encode(digest).decode())

    context.sslobject_class = Pinned


def _read_pins(setting: str) -> set[bytes]:
    try:
        if setting.startswith(_PREFIX):
            hashes = (pin.strip().removeprefix(_PREFIX) for pin in setting.split(";"))
            return {base64.b64decode(pin, validate=True) for pin in hashes if pin}
        with open(setting, "rb") as file:
            key = file.read()
        if pem := _PEM.search(read_text(setting)):
            key = base64.b64decode(pem[1])
        if not key or key[0] != _SEQUENCE:
            raise ValueError
        return {hashlib.sha256(key).digest()}
    except OSError as error:
        reason = error.strerror
    except ValueError:
        reason = f"it must be {_PREFIX}BASE64, or a file with a public key in PEM or DER"
    raise ConfigError(f"http.pinnedPubkey '{setting}' cannot be used: {reason}")


def _public_key(certificate: bytes) -> bytes:
    """The SubjectPublicKeyInfo of a certificate in DER (RFC 5280, section 4.1)."""
    try:
        at, _ = _content(certificate, 0)
        at, _ = _content(certificate, at)
        # It follows an optional version, and the serial, algorithm, issuer, validity and subject.
        for _ in range(6 if certificate[at] == _VERSION else 5):
            at = _content(certificate, at)[1]
        return certificate[at : _content(certificate, at)[1]]
    except (IndexError, ValueError):
        raise PinMismatch("unreadable") from None


def _content(der: bytes, at: int) -> tuple[int, int]:
    """Where the content of the element at `at` starts and ends."""
    start, length = at + 2, der[at + 1]
    if length == 0x80:
        raise ValueError("DER has no indefinite lengths")
    if length > 0x80:
        start += length - 0x80
        length = int.from_bytes(der[at + 2 : start])
    return start, start + length
