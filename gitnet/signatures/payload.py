"""Splits a commit or tag into its signature and the bytes that were signed.

A commit has the signature in a header, and a tag after its message. See gitformat-signature(5).
"""

import re
from typing import Literal, NamedTuple

from gitnet.objects.ids import ObjectFormat

Format = Literal["openpgp", "x509", "ssh"]

_FORMAT_BY_ARMOR: dict[bytes, Format] = {
    b"-----BEGIN PGP SIGNATURE-----": "openpgp",
    b"-----BEGIN PGP MESSAGE-----": "openpgp",
    b"-----BEGIN SIGNED MESSAGE-----": "x509",
    b"-----BEGIN SSH SIGNATURE-----": "ssh",
}
_REST_OF_HEADER = rb"(.*(?:\n .*)*+\n?)"


class Signed(NamedTuple):
    """A `signature`, which is empty if there is none, and the `payload` that it is about."""

    payload: bytes
    signature: bytes

    @property
    def format(self) -> Format | None:
        armors = _FORMAT_BY_ARMOR.items()
        return next((name for armor, name in armors if self.signature.startswith(armor)), None)


def signature_header(object_format: ObjectFormat) -> str:
    """The name of the header that holds a commit's signature."""
    return "gpgsig" if object_format.name == "sha1" else f"gpgsig-{object_format.name}"


def split_commit(data: bytes, object_format: ObjectFormat) -> Signed:
    """Split a commit. The signatures for other object formats belong to neither part."""
    headers, body = _split_headers(data)
    name = signature_header(object_format).encode()
    values = re.findall(rb"(?m)^" + name + b" " + _REST_OF_HEADER, headers)
    payload = re.sub(rb"(?m)^gpgsig" + _REST_OF_HEADER, b"", headers) + body
    return Signed(payload, b"".join(value.replace(b"\n ", b"\n") for value in values))


def split_tag(data: bytes) -> Signed:
    """Split a tag at the last line that begins a signature."""
    start = max(data.rfind(b"\n" + armor) for armor in _FORMAT_BY_ARMOR) + 1
    if not start:
        return Signed(data, b"")
    headers, body = _split_headers(data[:start])
    payload = re.sub(rb"(?m)^gpgsig(?:-sha256)? " + _REST_OF_HEADER, b"", headers) + body
    return Signed(payload, data[start:])


def _split_headers(data: bytes) -> tuple[bytes, bytes]:
    end = data.find(b"\n\n") + 1 or len(data)
    return data[:end], data[end:]
