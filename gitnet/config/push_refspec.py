"""Push refspecs: which local objects to send, and which remote refs to update. See git-push(1).

main                        to the ref of the same name
+HEAD~2:refs/heads/main     any revision; `+` allows an update that does not fast-forward
:refs/heads/old             delete
refs/heads/*:refs/heads/*   every branch
:                           the branches that both sides have
^refs/heads/wip/*           negative: leave these remote refs alone
"""

from gitnet.config.refspec import substitute
from gitnet.errors import UsageError
from gitnet.objects.refnames import is_well_formed
from gitnet.records import record


@record(frozen=True)
class PushRefspec:
    """A push refspec. An empty `source` deletes the `destination`, or without one is `:`."""

    source: str
    destination: str | None = None
    force: bool = False
    negative: bool = False

    @classmethod
    def parse(cls, text: str) -> "PushRefspec":
        """Parse a refspec by the rules of push, or raise `UsageError`."""
        sign = text[:1] if text[:1] in ("+", "^") else ""
        rest = text[len(sign) :]
        if rest == ":" and sign != "^":
            return cls("", None, sign == "+")
        source, colon, destination = rest.rpartition(":") if ":" in rest else (rest, "", "")
        source = "HEAD" if source == "@" else source
        spec = cls(source, destination if colon else None, sign == "+", sign == "^")
        # With a destination, the source may be any revision.
        names = [destination] if colon else []
        if spec.is_glob or not colon:
            names.append(source)
        valid = all(is_well_formed(name.replace("*", "x", 1)) for name in names)
        if not valid or (colon and (spec.negative or spec.is_glob != ("*" in destination))):
            raise UsageError(f"'{text}' is not a valid refspec")
        return spec

    @property
    def is_glob(self) -> bool:
        return "*" in self.source

    @property
    def is_matching(self) -> bool:
        """Whether it is `:`."""
        return not self.source and self.destination is None

    def to_remote(self, local_name: str) -> str | None:
        """The remote ref for a local one, or None if it does not match."""
        return substitute(local_name, self.source, self.destination or self.source)

    def to_local(self, remote_name: str) -> str | None:
        """The local ref that would be pushed to a remote one, or None."""
        return substitute(remote_name, self.destination or self.source, self.source)
