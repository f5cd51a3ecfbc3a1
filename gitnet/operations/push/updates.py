"""One remote ref of a push, from the moment it is matched until its outcome is known."""

from typing import Literal, TypeAlias

from gitnet.operations.results import RefUpdate, Status
from gitnet.protocol.push.report import RefStatus
from gitnet.protocol.push.request import Command
from gitnet.records import field, record

# Refs of gitnet's own. Only a refspec that names them pushes or deletes them.
OWN_REFS = "refs/gitnet/"

# "rejected" is the client's verdict, and the last two are the server's refusal and its silence.
State: TypeAlias = Literal[
    "pending", "up to date", "ok", "rejected", "remote rejected", "remote failure"
]


@record()
class Update:
    """A remote ref that is to go from `old` to `new`. `source` is the local ref or revision."""

    name: str
    old: str | None
    new: str | None
    source: str | None = None
    # Whether it may do other than fast-forward, and whether it does.
    force: bool = False
    is_forced: bool = False
    is_leased: bool = False
    state: State = "pending"
    reason: str | None = None
    # The last commit that a push in steps has moved the ref to.
    reached: str | None = None
    # What the server says that it made of the command.
    statuses: list[RefStatus] = field(default_factory=list)

    @property
    def command(self) -> Command:
        return Command(self.name, self.reached or self.old, self.new)

    @property
    def has_failed(self) -> bool:
        return self.state in ("rejected", "remote rejected", "remote failure")

    def fail(self, state: State, reason: str) -> None:
        self.state, self.reason = state, reason

    def results(self) -> list[RefUpdate]:
        """What has happened to the server's refs. A hook may make several of one command."""
        if self.state == "ok":
            return [self._accepted(status) for status in self.statuses or [RefStatus()]]
        found = []
        if self.reached:
            status: Status = "fast-forward" if self.old else "new"
            found.append(RefUpdate(self.name, self.old, self.reached, status, self.source))
        if self.has_failed:
            old = self.command.old
            found.append(RefUpdate(self.name, old, self.new, "rejected", self.source, self.reason))
        return found

    def _accepted(self, reported: RefStatus) -> RefUpdate:
        old, new = _reported_or(reported.old, self.old), _reported_or(reported.new, self.new)
        status: Status
        if new is None:
            status = "deleted"
        elif old is None:
            status = "new"
        else:
            status = "forced" if self.is_forced or reported.is_forced else "fast-forward"
        return RefUpdate(reported.refname or self.name, old, new, status, self.source)


def _reported_or(reported: str | None, ours: str | None) -> str | None:
    if reported is None:
        return ours
    return reported if reported.strip("0") else None
