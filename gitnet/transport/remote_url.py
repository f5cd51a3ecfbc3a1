"""Every form in which a remote can be written. See GIT URLS in git-clone(1).

https://host/path           and http://
ssh://user@host:port/path   a path that starts with /~ is relative to a home directory
user@host:path              scp-like: only if a colon comes before any slash. It has no port
file:///path
path                        anything else
"""

import os
import re

from gitnet.config.urls import rewrite_url
from gitnet.config.values import Config
from gitnet.errors import UsageError
from gitnet.lazy_regex import lazy_regex
from gitnet.sanitize import anonymized
from gitnet.transport.url import LONGEST_URL, Origin, Url, unescape, without_any_credentials

LOCAL = Origin("file", "", 0)

_SCHEME = lazy_regex(r"([a-zA-Z][a-zA-Z0-9+.-]*)(://|::)")
_SSH_SCHEMES = ("ssh", "git+ssh", "ssh+git")
_SCP_LIKE = lazy_regex(r"((?:[^/:\[]*@)?\[[^/\]]*\]|[^/:]*):(.*)", re.DOTALL)
_AUTHORITY = lazy_regex(r"(?:(.*)@)?(?:\[([^\]]*)\]|([^:\[\]]*))(?::([0-9]{0,5}))?", re.DOTALL)
# `ssh` may put the user and the host into a ProxyCommand, which a shell reads.
_HOST = lazy_regex(r"(?!-)[\w.:%+=-]+")
_USER = lazy_regex(r"(?!-)[\w.@%+=\\-]+(?<!\\)")


def remote_url(text: str, config: Config) -> Url:
    """The URL after `insteadOf`. A relative path starts at the repository that `config` is of."""
    if not isinstance(text, str):
        raise UsageError(f"a URL must be a str, not {type(text).__name__}")
    return parse_remote_url(rewrite_url(config, text), config.directory)


def parse_remote_url(text: str, directory: str | None = None) -> Url:
    """Parse a URL of any kind. For SSH and local ones, `path` is not escaped, and no port is 0."""
    found = _SCHEME.match(text.lstrip(" "))
    scheme = found[1].lower() if found else None
    if found and found[2] == "://" and scheme in ("http", "https"):
        return Url.parse(text)
    if len(text) > LONGEST_URL:
        raise UsageError(f"a URL cannot be longer than {LONGEST_URL:,} characters")
    if re.search(r"[\x00-\x1f\x7f]", text):
        raise UsageError(f"the URL '{without_any_credentials(text)}' holds a control character")
    if not text.strip() or re.search("[\ud800-\udc7f\udd00-\udfff]", text):
        raise UsageError(f"'{text}' is not a URL or a path")
    if found:
        text = text.strip(" ")
        authority, slash, path = text[found.end() :].partition("/")
        if found[2] == "://" and scheme == "file":
            return _file_url(text, authority, slash + path)
        if found[2] == "://" and scheme in _SSH_SCHEMES:
            return _ssh_url(text, unescape(authority), unescape(slash + path))
        error = UsageError(f"gitnet speaks https, http, ssh and file, but not '{scheme}'")
        if scheme == "git":
            error.with_hint(f"try https://{authority.rpartition('@')[2].partition(':')[0]}/{path}")
        raise error
    if scp := _SCP_LIKE.fullmatch(text.strip(" ")):
        # A mistyped HTTP URL would send its password to some host as part of a path.
        has_password = "@" not in scp[1] and re.match("[^/]*@[^/]+/", scp[2])
        if has_password or scp[1].lower() in ("http", "https"):
            shown = without_any_credentials(text)
            raise UsageError(f"'{shown}' is not a URL that starts with https:// or http://")
        return _ssh_url(scp[0], scp[1], scp[2])
    path = os.path.expanduser(text) if text.startswith("~") else text
    return Url(LOCAL, _absolute(os.path.join(directory or "", path)), text)


def is_plain_path(url: Url) -> bool:
    """Whether it was written as a path, and not as `file://`. Only then are objects linked."""
    return url.origin == LOCAL and not url.shown.lower().startswith("file://")


def _absolute(path: str) -> str:
    """`..` stays, because behind a symlink it does not undo the name before it."""
    full = path if os.path.isabs(path) else f"{os.getcwd()}/{path}"
    return "/" + "/".join(part for part in full.split("/") if part not in ("", "."))


def _file_url(text: str, host: str, path: str) -> Url:
    path = unescape(path)
    if host not in ("", "localhost") or not path or "\0" in path:
        raise UsageError(f"'{without_any_credentials(text)}' is not of the form file:///path")
    return Url(LOCAL, _absolute(path), text)


def _ssh_url(text: str, authority: str, path: str) -> Url:
    # `[user@host:port]:path` is git's way to give a port in the scp-like form.
    authority = re.sub(r"^\[([^\]]*@)", r"\1[", authority)
    authority = re.sub(r"\[([^:\]]*(?::[0-9]+)?)\]$", r"\1", authority)
    path = path[1:] if path.startswith("/~") else path
    found = _AUTHORITY.fullmatch(authority)
    user, host = (found[1], found[2] or found[3]) if found else (None, "")
    port = int(found[4] or 0) if found else 0
    shown = without_any_credentials(text) if "://" in text and "@" in text else anonymized(text)
    if not _HOST.fullmatch(host or "") or port > 65535 or (found and found[4] and not port):
        raise UsageError(f"the SSH URL '{shown}' has no valid host and port")
    if user and not _USER.fullmatch(user):
        raise UsageError(f"the SSH URL '{shown}' has a password, or a user name that is not valid")
    if not path or path.startswith("-") or re.search(r"[\x00-\x1f\x7f]", path):
        raise UsageError(f"the SSH URL '{shown}' has no valid path")
    return Url(Origin("ssh", host, port), path, anonymized(text), username=user or None)
