"""Tells from an exit status and the words of `ssh` or the server what has gone wrong.

SSH has no codes for it. The words are those of OpenSSH, PuTTY, git and the common hosts.
"""

import re

from gitnet.errors import (
    AuthenticationError,
    ConfigError,
    GitnetError,
    NetworkError,
    ProtocolError,
    RepositoryNotFound,
)
from gitnet.lazy_regex import lazy_regex
from gitnet.transport.ssh.base import SSH_FAILED
from gitnet.transport.url import Url

_LOGIN_REFUSED = lazy_regex(
    r"Permission denied \(|Host key verification failed|Too many authentication failures"
    r"|No supported authentication methods|Cannot confirm a host key|Connection abandoned"
)
_NOT_FOUND = lazy_regex(
    r"not appear to be a git repository|not a git repository|repository not found"
    r"|could not be found|cannot find repository|does not exist",
    re.IGNORECASE,
)
_ACCESS_REFUSED = lazy_regex(r"denied|not authorized|unauthorized|not allowed|read.only", re.I)
_BAD_SETTING = lazy_regex(r"[Bb]ad configuration option|Bad owner or permissions|Can't open user")
_SHELL_CANNOT_RUN = (126, 127)


def failure_to_start(url: Url, status: int, words: str) -> GitnetError:
    """The error for a command that has ended without any output."""
    host, words = url.origin.authority, words or f"ssh ended with status {status}"
    if _LOGIN_REFUSED.search(words):
        return AuthenticationError(f"cannot log in to {host}: {words}")
    if status == SSH_FAILED and _BAD_SETTING.search(words):
        return ConfigError(f"ssh cannot use its settings: {words}")
    if status == SSH_FAILED and "Unable to negotiate" in words:
        return ProtocolError(f"cannot connect to {host}: {words}")
    if _was_cut_off(status) or "FATAL ERROR: Network error" in words:
        return NetworkError(f"cannot connect to {host}: {words}")
    if status in _SHELL_CANNOT_RUN:
        return ConfigError(f"cannot run ssh here, or git on {host}: {words}")
    if _NOT_FOUND.search(words):
        return RepositoryNotFound(f"there is no repository at {url}: {words}")
    if _ACCESS_REFUSED.search(words):
        return AuthenticationError(f"{host} refuses access to {url}: {words}")
    return ProtocolError(f"{url} did not answer as a git repository: {words}")


def failure_midway(url: Url, status: int, words: str) -> GitnetError:
    """The error for a command that has failed after some output."""
    host, words = url.origin.authority, words or f"ssh ended with status {status}"
    if _was_cut_off(status) or "FATAL ERROR" in words:
        return NetworkError(f"the connection to {host} broke: {words}")
    return ProtocolError(f"git on {host} failed: {words}")


def timed_out(url: Url) -> NetworkError:
    error = NetworkError(f"timed out: {url.origin.authority} was silent for too long")
    return error.with_hint("see --timeout")


def _was_cut_off(status: int) -> bool:
    """git dies with 128. Anything above is from `ssh`, or from a shell that reports a signal."""
    return status < 0 or status > 128
