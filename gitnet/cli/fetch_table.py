"""The result of a fetch: as git's table, or as JSON."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict

from gitnet.cli.output import say
from gitnet.errors import GitnetError
from gitnet.objects.refnames import TAGS, shorten
from gitnet.operations.fetch.report import FetchReport, Table, describe
from gitnet.operations.results import FetchResult, PushResult, RefUpdate
from gitnet.store.git_dir import GitDir

_NARROWEST_SOURCE = 10
_LINE_WIDTH = 80


def as_json(result: FetchResult | PushResult) -> dict[str, object]:
    updates = [asdict(update) for update in result.updates]
    return {"updates": updates, "bytes": result.bytes, "objects": result.objects}


def show_result(
    result: FetchResult, report: FetchReport, git_dir: GitDir, args: argparse.Namespace
) -> None:
    show_table(report, git_dir, quiet=args.quiet or args.json)
    if args.json:
        print(json.dumps(as_json(result)))


@contextmanager
def showing_partial_result(
    report: FetchReport, git_dir: GitDir, args: argparse.Namespace
) -> Iterator[None]:
    """If the command fails after refs have moved, report those before the error."""
    try:
        yield
    except GitnetError as error:
        if error.fetch_result is not None:
            show_result(error.fetch_result, report, git_dir, args)
            sys.stdout.flush()
        raise


def show_table(report: FetchReport, git_dir: GitDir, *, quiet: bool) -> None:
    """Print git's table for each remote. Even a quiet fetch shows what it rejects."""
    for url, rows in report.tables:
        if quiet:
            rows = [row for row in rows if isinstance(row, RefUpdate) and row.status == "rejected"]
        for line in _lines(Table(url, rows), git_dir.objects.abbreviate, git_dir.format.zero):
            say(line)


def _lines(table: Table, abbreviate: Callable[[str], str], zero: str) -> Iterator[str]:
    if not table.rows:
        return
    yield f"From {table.url}"
    rows = [_cells(row, abbreviate) for row in table.rows]
    summary_width = 2 * len(abbreviate(zero)) + 3
    fitting = (
        len(source)
        for _, _, source, local, _ in rows
        if local != "FETCH_HEAD" and 25 + len(source) + len(local) < _LINE_WIDTH
    )
    width = max([_NARROWEST_SOURCE, *fitting])
    for mark, summary, source, local, note in rows:
        line = f" {mark} {summary:<{summary_width}} {source:<{width}} -> {local}"
        yield f"{line}  ({note})" if note else line


def _cells(
    row: RefUpdate | str, abbreviate: Callable[[str], str]
) -> tuple[str, str, str, str, str]:
    if isinstance(row, str):
        kind, name = describe(row)
        return "*", kind or "branch", name, "FETCH_HEAD", ""
    names = shorten(row.source or "(none)"), shorten(row.name)
    if row.status == "rejected":
        return "!", "[rejected]", *names, row.reason or ""
    if row.new is None:
        return "-", "[deleted]", *names, ""
    if row.old is None:
        kind = describe(row.source or "")[0]
        return "*", f"[new {kind if kind in ('branch', 'tag') else 'ref'}]", *names, ""
    if row.name.startswith(TAGS):
        return "t", "[tag update]", *names, ""
    if row.status == "forced":
        return "+", f"{abbreviate(row.old)}...{abbreviate(row.new)}", *names, "forced update"
    return " ", f"{abbreviate(row.old)}..{abbreviate(row.new)}", *names, ""
