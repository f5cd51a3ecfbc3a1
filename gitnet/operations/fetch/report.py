"""What a fetch has done: for its result, for the command's table, and for FETCH_HEAD.

FETCH_HEAD has a line for each fetched ref, those to merge first (see git-fetch(1)):

    <id> TAB [not-for-merge] TAB branch 'main' of <url>
"""

import os
from collections.abc import Iterable
from typing import NamedTuple

from gitnet.objects.refnames import HEADS, REMOTES, TAGS
from gitnet.operations.fetch.ref_map import Wanted
from gitnet.operations.results import FetchResult, RefUpdate
from gitnet.protocol.advertisement import RemoteRef
from gitnet.records import field, record
from gitnet.remote.session import TransferStats
from gitnet.store.git_dir import GitDir

_NOUNS = {HEADS: "branch", TAGS: "tag", REMOTES: "remote-tracking branch"}


class Table(NamedTuple):
    """The rows of git's table for one remote. A plain name went only to FETCH_HEAD."""

    url: str
    rows: list[RefUpdate | str]


@record()
class FetchReport:
    """Collects the outcome of a fetch, remote by remote."""

    # What reflog messages start with, unless `GIT_REFLOG_ACTION` is set.
    command: str = "fetch"
    tables: list[Table] = field(default_factory=list)
    # The refs that a pull is to merge.
    for_merge: list[RemoteRef] = field(default_factory=list)
    # What the user can do about the rejected refs.
    hints: set[str] = field(default_factory=set)
    _fetch_head: str = ""

    @property
    def updates(self) -> tuple[RefUpdate, ...]:
        rows = (row for table in self.tables for row in table.rows)
        return tuple(row for row in rows if isinstance(row, RefUpdate))

    def result(self, received: TransferStats) -> FetchResult:
        return FetchResult(self.updates, received.pack_bytes, received.objects)

    def reflog_action(self, git_dir: GitDir) -> str:
        return git_dir.setup.environ.get("GIT_REFLOG_ACTION", self.command)

    def add_to_fetch_head(self, git_dir: GitDir, fetched: Iterable[Wanted], url: str) -> None:
        history = git_dir.history()
        merge_lines, other_lines = [], []
        for ref, _, _, role in fetched:
            noun, name = describe(ref.name)
            source = url if ref.name == "HEAD" else f"{noun} '{name}' of {url}".lstrip()
            if role == "merge" and history.commit_of(ref.id):
                merge_lines.append(f"{ref.id}\t\t{source}\n")
            elif role != "unlisted":
                other_lines.append(f"{ref.id}\tnot-for-merge\t{source}\n")
        self._fetch_head += "".join(merge_lines + other_lines)

    def write_fetch_head(self, git_dir: GitDir) -> None:
        path = os.path.join(git_dir.path, "FETCH_HEAD")
        git_dir.scratch.replace(path, os.fsencode(self._fetch_head))


def describe(name: str) -> tuple[str, str]:
    """What git calls that kind of ref, and its short name."""
    for prefix, noun in _NOUNS.items():
        if name.startswith(prefix):
            return noun, name[len(prefix) :]
    return "", name
