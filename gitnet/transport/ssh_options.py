"""The keys for SSH without an `ssh` program."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class SshOptions:
    """A private key, and the lines of a `known_hosts` file, both as text."""

    private_key: str = field(repr=False)
    known_hosts: str = field(repr=False)
