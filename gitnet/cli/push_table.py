"""The result of a push: as git's table, or in its porcelain format."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from gitnet.objects.refnames import HEADS, TAGS, shorten
from gitnet.operations.push import rules
from gitnet.operations.push.report import PushReport, Table
from gitnet.operations.push.updates import Update
from gitnet.operations.results import RefUpdate

_INTEGRATE = "the server has commits that you lack; pull them, and push again"
_HINTS = {
    rules.NON_FAST_FORWARD: _INTEGRATE + ", or replace them with --force-with-lease",
    rules.FETCH_FIRST: _INTEGRATE,
    rules.NOT_INCLUDED: _INTEGRATE,
    rules.STALE: "the ref is not where the lease expects it; fetch, and look at what changed",
    rules.ALREADY_EXISTS: "the server has that tag already; --force moves it",
    rules.NEEDS_FORCE: "only --force updates a ref to or from an object that is not a commit",
}


class _Row(NamedTuple):
    flag: str
    summary: str
    source: str | None
    destination: str
    note: str | None = None


def table_lines(
    table: Table, abbreviate: Callable[[str], str], width: int, *, verbose: bool, quiet: bool
) -> Iterator[str]:
    """git's table. `width` is that of the summary column."""
    rows = [row for row in _rows(table, abbreviate) if verbose or row.flag != "="]
    if not rows or (quiet and all(row.flag != "!" for row in rows)):
        return
    yield f"To {table.url}"
    for flag, summary, source, destination, note in rows:
        names = f"{shorten(source)} -> {shorten(destination)}" if source else shorten(destination)
        yield f" {flag} {summary:<{width}} {names}" + (f" ({note})" if note else "")


def porcelain_lines(
    table: Table, abbreviate: Callable[[str], str], *, quiet: bool
) -> Iterator[str]:
    """See OUTPUT in git-push(1)."""
    rows = list(_rows(table, abbreviate))
    if rows and (not quiet or any(row.flag == "!" for row in rows)):
        yield f"To {table.url}"
        for flag, summary, source, destination, note in rows:
            line = f"{flag}\t{source or ''}:{destination}\t{summary}"
            yield line + (f" ({' '.join(note.split())})" if note else "")
    if all(update.state != "pending" for update in table.updates):
        yield "Done"


def hints(report: PushReport) -> list[str]:
    updates = (update for table in report.tables for update in table.updates)
    reasons = (update.reason or "" for update in updates if update.state == "rejected")
    return list(dict.fromkeys(_HINTS[reason] for reason in reasons if reason in _HINTS))


def _rows(table: Table, abbreviate: Callable[[str], str]) -> Iterator[_Row]:
    """In git's order: what was up to date, what was pushed, and what failed."""
    for update in table.updates:
        if update.state == "up to date":
            yield _Row("=", "[up to date]", update.source, update.name)
    for update in table.updates:
        for result in update.results():
            if result.status != "rejected":
                yield _pushed(result, abbreviate)
    yield from (_failed(update) for update in table.updates if update.has_failed)


def _pushed(result: RefUpdate, abbreviate: Callable[[str], str]) -> _Row:
    name, source = result.name, result.source
    if result.new is None:
        return _Row("-", "[deleted]", None, name)
    if result.old is None:
        kind = "tag" if name.startswith(TAGS) else "branch" if name.startswith(HEADS) else ""
        return _Row("*", f"[new {kind or 'reference'}]", source, name)
    old, new = abbreviate(result.old), abbreviate(result.new)
    if result.status == "forced":
        return _Row("+", f"{old}...{new}", source, name, "forced update")
    return _Row(" ", f"{old}..{new}", source, name)


def _failed(update: Update) -> _Row:
    source = update.source
    if source is None and update.reason in (rules.STALE, rules.NOT_INCLUDED, rules.ATOMIC_FAILED):
        source = "(delete)"
    return _Row("!", f"[{update.state}]", source, update.name, update.reason)
