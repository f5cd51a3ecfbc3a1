"""An environment in which neither git nor gitnet sees the settings of the machine."""

import os
from pathlib import Path

_DROPPED_PREFIXES = ("GIT_", "GITNET_", "GNUPG", "GPG_", "SSL_CERT_", "SSH_ASKPASS", "XDG_", "TTY_")
_DROPPED = {"CURL_CA_BUNDLE", "EMAIL", "FORCE_COLOR", "LANGUAGE", "NETRC", "NO_COLOR"}
_KEPT = {"GITNET_ENGINE", "GITNET_TEST_REF_FORMAT"}


def isolated_environment(home: Path) -> dict[str, str]:
    """The current environment with `home` as home, a fixed identity, and no proxy or login."""
    inherited = {name: value for name, value in os.environ.items() if _is_harmless(name)}
    if ref_format := inherited.get("GITNET_TEST_REF_FORMAT"):
        inherited["GIT_DEFAULT_REF_FORMAT"] = ref_format
    return inherited | {
        "HOME": str(home),
        "XDG_CONFIG_HOME": str(home / ".config"),
        "XDG_CACHE_HOME": str(home / ".cache"),
        "GIT_CONFIG_NOSYSTEM": "1",
        "GIT_ATTR_NOSYSTEM": "1",
        "GIT_TERMINAL_PROMPT": "0",
        # No SSH URL reaches a host, unless a test sets up its own `ssh`.
        "GIT_SSH": "false",
        "GIT_AUTHOR_NAME": "A U Thor",
        "GIT_AUTHOR_EMAIL": "author@example.com",
        "GIT_COMMITTER_NAME": "C O Mitter",
        "GIT_COMMITTER_EMAIL": "committer@example.com",
        "LC_MESSAGES": "C",
    }


def _is_harmless(name: str) -> bool:
    return name in _KEPT or not (
        name in _DROPPED or name.startswith(_DROPPED_PREFIXES) or name.lower().endswith("_proxy")
    )
