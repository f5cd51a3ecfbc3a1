"""The URL of a repository, kept apart from the credentials that may be written in it."""

import re
import shlex
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import quote, unquote, urljoin, urlsplit

from gitnet.config.urls import DEFAULT_PORTS, Subject, rewrite_url
from gitnet.config.values import Config
from gitnet.errors import UsageError
from gitnet.lazy_regex import lazy_regex
from gitnet.records import field, record
from gitnet.sanitize import without_credentials

_SSH = lazy_regex(
    r"(?:(?:git\+)?ssh|ssh\+git|git)://(?:[^/]*@)?([^/:]+)(?::\d*)?/(.*)|(?:[^/]*@)?([^/:]{2,}):(?!//)/?(.*)"
)
SHORTEST_TOKEN = 20
# The prefixes of GitHub, GitLab and Hugging Face, or a longer run than any name has.
_TOKEN = lazy_regex(r"(?:gh[pousr]_|github_pat_|gl(?:pat|dt|cbt|oas)-|hf_)\S{8,}|[a-zA-Z0-9]{32,}")
LONGEST_URL = 16384
_UNRESERVED = "/%:@!$&'()*+,;=~?"


class Origin(NamedTuple):
    """The scheme, host and port of a URL."""

    scheme: str
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.scheme}://{self.authority}"

    @property
    def authority(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == DEFAULT_PORTS.get(self.scheme, 0) else f"{host}:{self.port}"


@record(frozen=True)
class Url:
    """The URL of a repository. `str` gives it as it was typed, less its credentials.

    The constructors here take only http and https, so that no server can lead to anything else.
    `remote_url` takes every kind.
    """

    origin: Origin
    path: str
    shown: str
    query: str = field(default="", repr=False)
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.shown

    @classmethod
    def parse(cls, text: str) -> "Url":
        text = text.strip(" ")
        if len(text) > LONGEST_URL:
            raise UsageError(f"a URL cannot be longer than {LONGEST_URL:,} characters")
        shown = without_credentials(text)
        if not text.lower().startswith(("http://", "https://")):
            shown = without_any_credentials(text)
            raise UsageError(f"'{shown}' is not a URL that starts with https:// or http://")
        if re.search(r"[\x00-\x1f\x7f]", text):
            raise UsageError(f"the URL '{without_any_credentials(text)}' holds a control character")
        try:
            parts = urlsplit(text)
            port = DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
            host = parts.hostname or ""
            host = host if host.isascii() else host.encode("idna").decode()
            if not re.fullmatch(r"[\w.:%~-]+", host) or "@" in parts.fragment:
                raise ValueError
        except ValueError:
            shown = without_any_credentials(text)
            error = UsageError(f"the URL '{shown}' has no valid host and port")
            if "@" in text:
                error.with_hint("in its credentials, write / # and ? as %2F %23 and %3F")
            raise error from None
        path, query = (_escape(part) for part in (parts.path, parts.query))
        user_info = (part and unescape(part) for part in (parts.username, parts.password))
        return cls(Origin(parts.scheme, host, port), path, shown, query, *user_info)

    @classmethod
    def rewritten(cls, text: str, config: Config) -> "Url":
        """After `url.<base>.insteadOf`."""
        if not isinstance(text, str):
            raise UsageError(f"a URL must be a str, not {type(text).__name__}")
        return cls.parse(rewrite_url(config, text))

    @classmethod
    def over_http(cls, text: str, config: Config) -> "Url":
        """Like `rewritten`, but for SSH and git:// it is the same host and path over https."""
        url = rewrite_url(config, text) if isinstance(text, str) else ""
        if url.startswith("git://"):
            url = (config.get("lfs.gitProtocol") or "https") + url.removeprefix("git")
        elif len(url) <= LONGEST_URL and (match := _SSH.fullmatch(url)):
            url = f"https://{match[1] or match[3]}/{match[2] or match[4] or ''}"
        return cls.parse(url)

    @property
    def target(self) -> str:
        """What to request."""
        return f"{self.origin}{self.path}" + (f"?{self.query}" if self.query else "")

    @property
    def has_secret(self) -> bool:
        """Whether it has a password, or a user name that looks like a token."""
        return bool(self.password) or looks_like_token(self.username or "", self.target)

    @property
    def subject(self) -> Subject:
        return Subject(*self.origin, self.path, self.username)

    def below(self, tail: str, query: str = "") -> "Url":
        return self._at(f"{self.path.rstrip('/')}/{tail}", [self.query, query])

    def with_path(self, path: str) -> "Url":
        return self._at(path, [self.query])

    def without(self, tail: str, query: str = "") -> "Url":
        kept = [part for part in self.query.split("&") if part != query]
        return self._at(self.path.removesuffix(tail), kept)

    def join(self, location: str) -> "Url":
        """A URL that a server gave. Its query may be a signature, so it is never shown."""
        try:
            return Url.parse(urljoin(self.target, location)).without("")
        except ValueError:
            raise UsageError("the server gave a URL that is not valid") from None

    def _at(self, path: str, query: list[str]) -> "Url":
        shown = f"{self.origin}{path}"
        return replace(self, path=path, query="&".join(filter(None, query)), shown=shown)


def holds_secret(text: str) -> bool:
    """A password, or a token as user: a long jumble that is no address and not in the path."""
    match = re.search("://([^/]*)@(.*)", text)
    if match is None:
        return False
    user_info, rest = match.groups()
    return ":" in user_info or looks_like_token(unescape(user_info), rest)


def username_in(text: str) -> str | None:
    match = re.search("://([^/]*)@", text)
    return unescape(match[1].partition(":")[0]) if match else None


def looks_like_token(username: str, rest_of_url: str) -> bool:
    is_jumble = len(username) >= SHORTEST_TOKEN and len(re.findall("[0-9A-Z]", username)) >= 5
    if not is_jumble and not _TOKEN.fullmatch(username):
        return False
    return "@" not in username and username not in unescape(rest_of_url)


def https_advice(text: str) -> str | None:
    """How to use https in place of an SSH or git:// URL that the user cannot edit."""
    match = _SSH.fullmatch(text) if len(text) <= LONGEST_URL else None
    if match is None or re.search("://[^/]*:[^/]*@", text):
        return None
    host, start = match[1] or match[3], text[: match.start(2 if match[1] else 4)]
    setting = shlex.quote(f"url.https://{host}/.insteadOf={start}")
    return f"to use https instead, try: gitnet -c {setting} ..."


def unescape(part: str) -> str:
    return unquote(part, errors="surrogateescape")


def _escape(part: str) -> str:
    return quote(part, _UNRESERVED, errors="surrogateescape")


def without_any_credentials(malformed: str) -> str:
    """In a URL that cannot be parsed, all from a colon to the last `@` may be a password."""
    return re.sub(r"(?s)^(?:(\w[\w+]*://)|[^:]*:).*@", r"\1", malformed)
