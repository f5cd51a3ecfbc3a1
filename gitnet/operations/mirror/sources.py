"""Which repositories to mirror, and where each goes. All of it is checked before any work."""

import hashlib
import os
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from urllib.parse import quote, unquote_to_bytes

from gitnet.config.remotes import RemoteConfig, push_urls
from gitnet.config.urls import DEFAULT_PORTS, FinalUrl, rewrite_url
from gitnet.config.values import Config
from gitnet.encoding import as_utf8
from gitnet.errors import UsageError
from gitnet.operations.mirror.template import target_url
from gitnet.sanitize import without_credentials
from gitnet.transport.context import DEFAULT_PROTOCOLS
from gitnet.transport.policy import check_allowed
from gitnet.transport.remote_url import is_plain_path, remote_url
from gitnet.transport.url import Origin, Url, unescape

_INVISIBLE = re.compile("[\ufeff\u200b-\u200d\u2060\x1a]")
_COMMENT = re.compile(r"(?:^|\s)#.*")


class Listed(NamedTuple):
    """One entry of a list of repositories, as it was written."""

    url: str
    destination: str | None
    # Where it was written, for an error.
    place: str = ""


class MirrorTarget(NamedTuple):
    """Where a mirror is pushed to."""

    url: str
    origin: Origin
    path: str

    def __repr__(self) -> str:
        return f"MirrorTarget({without_credentials(self.url)})"


@dataclass(frozen=True)
class MirrorSource:
    """A repository to mirror. `name` is the path of its mirror, below the directory of mirrors."""

    url: str = field(repr=False)
    origin: Origin
    name: str
    # That of the URL, after `insteadOf`.
    path: str = ""
    target: MirrorTarget | None = None


def parse_list(saved: bytes, source: str) -> Iterator[Listed]:
    """The entries of a file with a URL, and perhaps a destination, on each line."""
    for number, line in enumerate(as_utf8(saved).splitlines(), 1):
        place = f"line {number} of {source}: "
        text = _COMMENT.sub("", _INVISIBLE.sub("", line.decode(errors="surrogateescape")))
        if re.search("[\udc80-\udcff\ufffd]", text):
            raise UsageError(f"{place}it is neither UTF-8 nor UTF-16; save the list as UTF-8")
        if words := [_unquoted(word) for word in text.strip().split(None, 1)]:
            # The name on disk is UTF-8 whatever the locale.
            destination = os.fsdecode(words[1].encode()) if len(words) > 1 else None
            yield Listed(words[0], destination, place)


def plan_fleet(
    listed: Iterable[Listed],
    into: str,
    config: Config,
    to: str | None = None,
    protocols: Collection[str] = DEFAULT_PROTOCOLS,
) -> list[MirrorSource]:
    """Give each entry its destination and its target. Raise if two would collide."""
    sources: dict[str, tuple[MirrorSource, str]] = {}
    for url, destination, place in listed:
        try:
            source = _source(url, destination, into, config, to)
            check_allowed(protocols, source.origin.scheme, without_credentials(url))
            if target := source.target:
                check_allowed(protocols, target.origin.scheme, without_credentials(target.url))
            first = sources.setdefault(source.name, (source, place))[0]
            if not is_same_url(first.url, source.url):
                both = f"{without_credentials(first.url)} and {without_credentials(url)}"
                raise UsageError(f"{both} would both be mirrored at '{source.name}'")
        except UsageError as error:
            raise UsageError(f"{place}{error}") from None
    for name, (_, place) in sources.items():
        above = name
        while above := above.rpartition("/")[0]:
            if above in sources:
                raise UsageError(f"{place}'{name}' would lie inside the mirror '{above}'")
    if to is not None:
        _check_targets(list(sources.values()))
    return [source for source, _ in sources.values()]


def _check_targets(sources: list[tuple[MirrorSource, str]]) -> None:
    def identity(place: MirrorSource | MirrorTarget) -> tuple[Origin, str]:
        """Most hosts ignore the case of a path, and its `.git`."""
        return place.origin, unescape(place.path).casefold().strip("/").removesuffix(".git")

    upstreams = {identity(source) for source, _ in sources}
    first: dict[tuple[Origin, str], MirrorSource] = {}
    for source, place in sources:
        assert source.target
        key, shown = identity(source.target), without_credentials(source.target.url)
        if key in upstreams:
            raise UsageError(f"{place}the target {shown} is also a source")
        if (other := first.setdefault(key, source)) is not source:
            both = f"{without_credentials(other.url)} and {without_credentials(source.url)}"
            raise UsageError(f"{place}{both} would both be pushed to {shown}")


def is_same_url(first: str, second: str) -> bool:
    return (
        first == second
        or len({without_credentials(url).strip().rstrip("/") for url in (first, second)}) == 1
    )


def in_shard(source: MirrorSource, index: int, count: int) -> bool:
    """Whether `source` belongs to that shard. This is rendezvous hashing: a new shard moves few."""

    def score(shard: int) -> bytes:
        return hashlib.sha256(os.fsencode(f"{shard} {source.name}")).digest()

    return max(range(1, count + 1), key=score) == index


def _source(
    url: str, destination: str | None, into: str, config: Config, to: str | None
) -> MirrorSource:
    named = rewritten = remote_url(url, config)
    if is_plain_path(rewritten):
        if not re.match(r"[/~]|\.\.?(/|\Z)", str(rewritten)):
            raise UsageError(f"'{url}' is not a URL; a path must start with / or ./")
        url = os.path.realpath(rewritten.path) if "/.." in rewritten.path else rewritten.path
        named = rewritten = replace(rewritten, path=url)
    elif rewrite_url(config, url) != url and url.lower().startswith(("http://", "https://")):
        named = Url.parse(url)
    is_http = named.origin.scheme in DEFAULT_PORTS
    escaped_path = named.path if is_http else quote(os.fsencode(named.path))
    if destination is None:
        host = re.sub(r"[\[\]]", "", named.origin.authority).replace(":", "_") or "localhost"
        path = os.fsdecode(unquote_to_bytes(escaped_path)).strip("/").removesuffix("/.git")
        if not path:
            raise UsageError(f"{named} has no path to name a mirror after; give a destination")
        destination = f"{host}/{path.removesuffix('.git')}.git"
    elif "://" in destination:
        raise UsageError("there is a second URL where a destination belongs; use one line for each")
    elif os.path.isabs(destination):
        destination = os.path.relpath(destination, into)
    parts = [part for part in destination.split("/") if part not in ("", ".")]
    if not parts or ".." in parts or re.search(r"[\x00-\x1f\x7f\\]", destination):
        raise UsageError(f"'{destination}' is not a path inside the directory of mirrors")
    target = None
    if to is not None:
        (address,) = push_urls(config, RemoteConfig(None, target_url(to, escaped_path)))
        parsed = remote_url(address, config)
        if is_plain_path(parsed):
            address = FinalUrl(parsed.path)  # Or it would start at the mirror.
        target = MirrorTarget(address, parsed.origin, parsed.path)
    return MirrorSource(url, rewritten.origin, "/".join(parts), rewritten.path, target)


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'" else word
