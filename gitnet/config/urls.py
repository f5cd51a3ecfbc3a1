"""Config that depends on a URL: `url.<base>.insteadOf`, `http.<url>.*` and `credential.<url>.*`."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias
from urllib.parse import unquote

from gitnet.config.values import Config, Setting
from gitnet.lazy_regex import lazy_regex

DEFAULT_PORTS = {"http": 80, "https": 443}

# Compared in order: the length of the host, that of the path, and whether a user was named.
Rank: TypeAlias = tuple[int, int, bool]
UNSCOPED: Rank = (0, 0, False)

_PATTERN = lazy_regex(
    r"(?:(\w+)://)?(?:([^/:@]*)(?::[^/@]*)?@)?(\[[^\]]*\]|[^/:]*)(?::([0-9]{0,5}))?(/.*)?"
)


class Subject(NamedTuple):
    """The parts of a URL that the pattern of a setting is matched against."""

    scheme: str
    host: str
    port: int
    path: str
    username: str | None


class FinalUrl(str):
    """A URL that has been rewritten, and to which `insteadOf` must not apply a second time."""


def rewrite_url(config: Config, url: str) -> str:
    """Apply `url.<base>.insteadOf`."""
    return url if isinstance(url, FinalUrl) else alias_of(config, url, "insteadOf") or url


def alias_of(config: Config, url: str, variable: str) -> str | None:
    """The URL after the longest match among `url.<base>.<variable>`, or None if none matches."""
    rules = [
        (prefix, base)
        for base in config.subsections("url")
        for prefix in config.get_all(f"url.{base}.{variable}")
        if url.startswith(prefix)
    ]
    if not rules:
        return None
    prefix, base = max(rules, key=lambda rule: len(rule[0]))
    return base + url[len(prefix) :]


def matching(config: Config, section: str, url: Subject) -> Iterator[tuple[Rank, Setting]]:
    """The settings that apply to `url`, in the order of the files and without their subsections."""
    for setting in config.settings:
        key = setting.key
        if key.section == section:
            rank = UNSCOPED if key.subsection is None else _rank(key.subsection, url, section)
            if rank is not None:
                yield rank, setting._replace(key=key._replace(subsection=None))


def most_specific(config: Config, section: str, url: Subject) -> Iterator[tuple[Rank, Setting]]:
    """Leaves out each setting that is less specific than an earlier one of its name."""
    best: dict[str, Rank] = {}
    for rank, setting in matching(config, section, url):
        if rank >= best.get(setting.key.name, UNSCOPED):
            best[setting.key.name] = rank
            yield rank, setting


def _rank(pattern: str, url: Subject, section: str) -> Rank | None:
    match = _PATTERN.fullmatch(pattern)
    if match is None or (match[1] is None and section != "credential"):
        return None
    scheme, user = (match[1] or url.scheme).lower(), match[2]
    host, path = match[3].lower().strip("[]").rstrip("."), unquote(match[5] or "").rstrip("/")
    labels, ours = host.split("."), url.host.rstrip(".").split(".")
    applies = (
        scheme == url.scheme
        and int(match[4] or DEFAULT_PORTS.get(scheme, url.port)) == url.port
        and len(labels) == len(ours)
        and all(label in ("*", our) for label, our in zip(labels, ours, strict=True))
        and _is_below(unquote(url.path), path)
        and (user is None or unquote(user) == url.username)
    )
    return (len(match[3]), len(path), user is not None) if applies else None


def _is_below(path: str, prefix: str) -> bool:
    # As in git-lfs, what is set for `/app` also holds for its LFS endpoint, `/app.git/info/lfs`.
    return (path + "/").startswith((prefix + "/", prefix + ".git/info/lfs/"))
