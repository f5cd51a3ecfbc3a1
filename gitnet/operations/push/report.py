"""Collects what a push did, for its result and for the command's table."""

from typing import NamedTuple

from gitnet.operations.push.updates import Update
from gitnet.operations.results import PushResult
from gitnet.records import field, record
from gitnet.remote.session import TransferStats


class Table(NamedTuple):
    """The refs of a push to one URL."""

    url: str
    updates: list[Update]


@record()
class PushReport:
    """A table for each push URL, and each branch, remote and ref of `--set-upstream`."""

    tables: list[Table] = field(default_factory=list)
    upstreams: list[tuple[str, str, str]] = field(default_factory=list)

    def result(self, sent: TransferStats) -> PushResult:
        rows = (
            row for table in self.tables for update in table.updates for row in update.results()
        )
        return PushResult(tuple(rows), sent.pack_bytes, sent.objects)
