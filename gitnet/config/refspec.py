"""Fetch refspecs: which remote refs to fetch, and where to store them. See git-fetch(1).

[+]<source>[:<destination>]
^<source>

+refs/heads/*:refs/remotes/origin/*   every branch; `+` allows updates that do not fast-forward
main                                  one ref, with no destination
^refs/heads/wip/*                     negative: leave these out
"""

from collections.abc import Iterable, Sequence

from gitnet.errors import UsageError
from gitnet.objects.ids import is_hex
from gitnet.objects.refnames import HEADS, TAGS, expansions, is_well_formed
from gitnet.records import record


@record(frozen=True)
class Refspec:
    """A fetch refspec. `source` is a remote ref, pattern or id, and `destination` a local name."""

    source: str
    destination: str | None = None
    force: bool = False
    negative: bool = False

    @classmethod
    def parse(cls, text: str) -> "Refspec":
        """Parse a refspec by the rules of fetch, or raise `UsageError`.

        Push has `PushRefspec`: here the empty source of `:refs/heads/x` means HEAD, and not that
        the remote ref is to be deleted.
        """
        sign = text[:1] if text[:1] in ("+", "^") else ""
        source, colon, destination = text[len(sign) :].partition(":")
        if source == "@" or (not source and sign != "^"):
            source = "HEAD"
        spec = cls(source, destination or None, sign == "+", sign == "^")
        sides = [source, destination] if destination else [source]
        valid = all(is_well_formed(side.replace("*", "x", 1)) for side in sides)
        if spec.negative:
            valid = valid and not colon and not spec.is_id
        else:
            valid = valid and spec.is_glob == ("*" in destination)
        if not valid:
            raise UsageError(f"'{text}' is not a valid refspec")
        return spec

    def __str__(self) -> str:
        sign = "^" if self.negative else "+" if self.force else ""
        return sign + self.source + (f":{self.destination}" if self.destination else "")

    @property
    def is_glob(self) -> bool:
        return "*" in self.source

    @property
    def is_id(self) -> bool:
        return len(self.source) in (40, 64) and is_hex(self.source.lower())

    def prefixes(self) -> list[str]:
        """Return the `ref-prefix` arguments that make `ls-refs` list all that this could match."""
        if self.negative or self.is_id:
            return []
        return [self.source.partition("*")[0]] if self.is_glob else expansions(self.source)

    def matches(self, remote_name: str) -> bool:
        return substitute(remote_name, self.source, "*") is not None

    def to_local(self, remote_name: str) -> str | None:
        """Map a remote ref to its local name. None if it does not match or has no destination."""
        if self.destination is None:
            return None
        return substitute(remote_name, self.source, self.local_pattern)

    def to_remote(self, local_name: str) -> str | None:
        """Map a local ref back to the remote ref that it tracks, or to None."""
        if self.destination is None:
            return None
        return substitute(local_name, self.local_pattern, self.source)

    @property
    def local_pattern(self) -> str:
        """The destination, with a short name written out."""
        name = self.destination or ""
        if not name or self.is_glob or name.startswith("refs/"):
            return name
        return ("refs/" if name.startswith(("heads/", "tags/", "remotes/")) else HEADS) + name


def substitute(name: str, pattern: str, replacement: str) -> str | None:
    """`replacement` with its `*` filled in as `name` fills that of `pattern`, or None."""
    prefix, star, suffix = pattern.partition("*")
    if not star:
        return replacement if name == pattern else None
    if len(name) < len(pattern) - 1 or not name.startswith(prefix) or not name.endswith(suffix):
        return None
    return replacement.replace("*", name[len(prefix) : len(name) - len(suffix)])


def parse_operands(words: Iterable[str]) -> list[Refspec]:
    """Parse the refspecs of a command line, where `tag NAME` stands for that tag."""
    specs, rest = [], iter(words)
    for word in rest:
        if word == "tag":
            if (name := next(rest, None)) is None:
                raise UsageError("'tag' must be followed by the name of a tag")
            word = f"{TAGS}{name}:{TAGS}{name}"
        specs.append(Refspec.parse(word))
    return specs


def is_excluded(remote_name: str, specs: Iterable[Refspec]) -> bool:
    """Return whether a negative refspec matches a remote ref."""
    return any(spec.negative and spec.matches(remote_name) for spec in specs)


def prefixes_of(specs: Sequence[Refspec]) -> list[str]:
    return list(dict.fromkeys(prefix for spec in specs for prefix in spec.prefixes()))
