"""Checks the signature of one commit or tag."""

import re

from gitnet.config.values import Config
from gitnet.errors import ConfigError, NotFound
from gitnet.signatures import gpg, ssh
from gitnet.signatures.payload import Signed, split_commit, split_tag
from gitnet.signatures.programs import Programs
from gitnet.signatures.verdict import Status, Trust, Verdict
from gitnet.store.git_dir import GitDir


def read_signed(git_dir: GitDir, object_id: str) -> Signed:
    """Read and split a commit or tag as it is stored, whatever a replace ref says."""
    object_type, data = git_dir.objects.unreplaced.read(object_id, bounded=True)
    if object_type not in ("commit", "tag"):
        raise NotFound(f"{object_id} is a {object_type}, which cannot have a signature")
    return split_tag(data) if object_type == "tag" else split_commit(data, git_dir.format)


def verify(programs: Programs, signed: Signed, default_trust: Trust = Trust.UNDEFINED) -> Verdict:
    """Judge a signature. A good one needs `gpg.minTrustLevel`, or without it `default_trust`."""
    needed = _minimum_trust(programs.config, default_trust)
    if not signed.signature:
        return Verdict(Status.MISSING)
    if signed.format is None:
        return Verdict(Status.UNCHECKED, hint="its format is unknown")
    signed_at = _time_of(signed.payload)
    if signed_at is None:
        return Verdict(Status.UNCHECKED, hint="it names no committer or tagger")
    if signed.format == "ssh":
        verdict = ssh.verify(programs, signed, signed_at)
    else:
        verdict = gpg.verify(programs, signed.format, signed)
    if verdict.status is Status.GOOD and verdict.trust < needed:
        hint = f"its trust level is {verdict.trust.name.lower()}, below {needed.name.lower()}"
        return verdict._replace(status=Status.UNTRUSTED, hint=hint)
    return verdict


def describe(subject: str, verdict: Verdict) -> str:
    """Put a verdict on `subject`, such as "commit 1a2b3c4", in one line."""
    key = f" ({verdict.key})" if verdict.key else ""
    return f"{subject} {verdict.status.value}{key}"


def _minimum_trust(config: Config, default: Trust) -> Trust:
    name = config.get("gpg.minTrustLevel")
    if name is None:
        return default
    if name.upper() not in Trust.__members__:
        levels = ", ".join(Trust.__members__).lower()
        raise ConfigError(f"gpg.minTrustLevel must be one of {levels}, not '{name}'")
    return Trust[name.upper()]


def _time_of(payload: bytes) -> int | None:
    """The committer's or tagger's time: 0 if that line has none, and None without the line."""
    role = b"tagger" if payload.startswith(b"object ") else b"committer"
    line = re.search(rb"(?m)^" + role + rb" (.*)", payload.partition(b"\n\n")[0])
    if line is None or b">" not in line[1].partition(b"<")[2]:
        return None
    date = re.match(rb"\s*(\d+)\s*[+-]\d", line[1].rpartition(b">")[2])
    return int(date[1].lstrip(b"0")[:30] or 0) if date else 0
