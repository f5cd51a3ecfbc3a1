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
from gitnet.operations.fetch.update_refs import describe
from gitnet.operations.results import FetchResult, RefUpdate, Report
from gitnet.store.git_dir import GitDir

_NARROWEST_SOURCE = 10
_LINE_WIDTH = 80


def as_json(result: FetchResult) -> dict[str, object]:
    updates = [asdict(update) for update in result.updates]
    return {"updates": updates, "bytes": result.bytes, "objects": result.objects}


def show_result(result: FetchResult, git_dir: GitDir, args: argparse.Namespace) -> None:
    show_table(result, git_dir, quiet=args.quiet or args.json)
    if args.json:
        print(json.dumps(as_json(result)))


@contextmanager
def showing_partial_result(git_dir: GitDir, args: argparse.Namespace) -> Iterator[None]:
    """If the command fails after refs have moved, report those before the error."""
    try:
        yield
    except GitnetError as error:
        if error.fetch_result is not None:
            show_result(error.fetch_result, git_dir, args)
            sys.stdout.flush()
        raise


def show_table(result: FetchResult, git_dir: GitDir, *, quiet: bool) -> None:
    """Even a quiet fetch shows what it rejects."""
    for url, rows in result._reports:
        if quiet:
            rows = [row for row in rows if row in result.rejected]
        for line in _lines(Report(url, rows), git_dir.objects.abbreviate, git_dir.format.zero):
            say(line)


def _lines(report: Report, abbreviate: Callable[[str], str], zero: str) -> Iterator[str]:
    if not report.rows:
        return
    yield f"From {report.url}"
    rows = [_cells(row, abbreviate) for row in report.rows]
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
