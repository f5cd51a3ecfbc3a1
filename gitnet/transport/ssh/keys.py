"""Turns `SshOptions` into settings for asyncssh that take nothing from the machine."""

import asyncssh

from gitnet.errors import UsageError
from gitnet.transport.ssh_options import SshOptions


def connection_settings(options: SshOptions) -> asyncssh.SSHClientConnectionOptions:
    """Parse the keys, which may take a while. No message quotes them."""
    text = _cleaned(options.private_key, "private_key")
    try:
        key = asyncssh.import_private_key(text)
    except ValueError as error:
        if "passphrase" in str(error).lower():
            raise UsageError("SshOptions.private_key is encrypted; give it decrypted") from None
        raise UsageError("SshOptions.private_key is not the text of a private key") from None
    lines = _cleaned(options.known_hosts, "known_hosts")
    try:
        known_hosts = asyncssh.import_known_hosts(lines)
    except ValueError:
        raise UsageError("SshOptions.known_hosts is not the text of a known_hosts file") from None
    return asyncssh.SSHClientConnectionOptions(
        config=None,
        client_keys=[key],
        known_hosts=known_hosts,
        preferred_auth="publickey",
        agent_path=None,
        gss_host=None,
        x509_trusted_certs=None,
        x509_trusted_cert_paths=None,
        compression_algs=None,  # A pack is compressed already.
        # Of the ciphers that asyncssh offers, it does these with the least work in Python.
        encryption_algs="^aes128-gcm@openssh.com,aes256-gcm@openssh.com",
        login_timeout=0,  # The caller has a time limit of its own.
    )


def _cleaned(text: str, name: str) -> str:
    if not isinstance(text, str):
        raise UsageError(f"SshOptions.{name} must be a str, not {type(text).__name__}")
    return "".join(f"{line.strip()}\n" for line in text.removeprefix("\ufeff").splitlines())
