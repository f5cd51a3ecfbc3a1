"""Signs commits and tags with the format and the key that the config names."""

import os
from dataclasses import replace

from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.objects.ids import ObjectFormat
from gitnet.objects.typed import Commit, Tag
from gitnet.signatures import gpg, ssh
from gitnet.signatures.payload import Format, signature_header
from gitnet.signatures.programs import Programs

_FORMATS: tuple[Format, ...] = ("openpgp", "x509", "ssh")


def sign_commit(
    programs: Programs, commit: Commit, object_format: ObjectFormat, key: str | None
) -> Commit:
    """Return the commit with a signature as its last header. `key` replaces user.signingKey."""
    signature = _sign(programs, commit.serialize(), key, dict(commit.headers)["committer"])
    header = (signature_header(object_format), signature.removesuffix(b"\n"))
    return replace(commit, headers=(*commit.headers, header))


def sign_tag(programs: Programs, tag: Tag, key: str | None) -> Tag:
    """Return the tag with a signature after its message. `key` replaces user.signingKey."""
    if not tag.body.endswith(b"\n"):  # A signature is found only at the start of a line.
        tag = replace(tag, body=tag.body + b"\n")
    signature = _sign(programs, tag.serialize(), key, dict(tag.headers)["tagger"])
    return replace(tag, body=tag.body + signature)


def _sign(programs: Programs, payload: bytes, key: str | None, identity_line: bytes) -> bytes:
    format = _configured_format(programs.config)
    key = key or programs.config.get("user.signingKey")
    if format == "ssh":
        signature = ssh.sign(programs, payload, key or ssh.default_key(programs))
    else:
        name_and_email = os.fsdecode(identity_line.rsplit(b" ", 2)[0])
        signature = gpg.sign(programs, format, payload, key or name_and_email)
    return signature.replace(b"\r\n", b"\n")


def _configured_format(config: Config) -> Format:
    name = config.get("gpg.format")
    for format in _FORMATS:
        if name in (format, None):
            return format
    raise ConfigError(f"gpg.format must be openpgp, x509 or ssh, not '{name}'")
