"""Prints changes in the formats that the flags of `diff` and `show` ask for."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence

from gitnet.cli.diff_flags import patch_options, stat_limits
from gitnet.cli.output import write_bytes
from gitnet.diff.changes import Change
from gitnet.diff.stat import Counts, name_of, stat_lines, totals_line
from gitnet.repository.changed_files import ChangedFiles
from gitnet.repository.patches import Differ
from gitnet.sanitize import printable


def write_content(pieces: Iterable[bytes]) -> None:
    """Write a repository's text to stdout: exactly, or with controls escaped for a terminal."""
    write_bytes(map(_for_terminal, pieces) if _is_terminal() else pieces)


def _is_terminal() -> bool:
    return sys.stdout.isatty()


def _for_terminal(piece: bytes) -> bytes:
    return "\n".join(map(printable, piece.split(b"\n"))).encode()


class DiffReport:
    """Turns changes into output: names, or else counts, a summary and the patch, in that order."""

    def __init__(self, found: ChangedFiles, args: argparse.Namespace, sides: str = "ab") -> None:
        self._found = found
        self._args = args
        self.differ = Differ(found, patch_options(found.git_dir, args, sides))
        self.line_end = b"\0" if args.raw else b"\n"
        self.has_names = args.name_only or args.name_status
        self.has_counts = args.stat or args.numstat or args.shortstat
        has_overview = self.has_names or self.has_counts or args.summary
        implies_patch = args.binary or args.unified is not None or not has_overview
        self.has_patch = not self.has_names and (
            args.patch or (implies_patch and not args.no_patch)
        )
        self.is_silent = not (has_overview or self.has_patch)

    def prepare(self, changes: Iterable[Change]) -> list[Change]:
        """Reverse the changes if asked to, join renames, and drop what is not to be shown."""
        changes = self._found.without_ignored_submodules(changes)
        if self._args.reverse:
            changes = [Change(change.new, change.old) for change in changes]
        letters = self._args.diff_filter or ""
        wanted = set(filter(str.isupper, letters)) or set("ADMRTU")
        wanted -= {letter.upper() for letter in letters if letter.islower()}
        return [change for change in self.differ.join_renames(changes) if change.letter in wanted]

    def pieces(self, changes: Sequence[Change]) -> Iterator[bytes]:
        overview = list(self.overview(changes))
        yield from overview
        if self.has_patch:
            if overview:
                yield self.line_end
            for change in changes:
                yield from self.differ.patch(change)

    def overview(self, changes: Sequence[Change]) -> Iterator[bytes]:
        """Yield all that comes before the patch."""
        args = self._args
        if not changes:
            return
        if self.has_names:
            for change in changes:
                if change.letter == "R" and args.name_status:
                    yield self.name_line(f"R{change.percent:03}", change.old.path, change.new.path)
                else:
                    yield self.name_line(change.letter, change.new.path)
            return
        rows = list(map(self.differ.count, changes)) if self.has_counts else []
        if args.numstat:
            yield from map(self._numbers, rows)
        if args.stat:
            lines = stat_lines(rows, self.differ.quote, stat_limits(self._found.git_dir, args))
            yield from (os.fsencode(f"{line}\n") for line in lines)
        if args.shortstat:
            yield f"{totals_line(rows)}\n".encode()
        for change in changes if args.summary else ():
            yield from self._summary(change)

    def name_line(self, status: str, *paths: bytes) -> bytes:
        """A line of `--name-only` or `--name-status`."""
        fields = [status.encode()] if self._args.name_status else []
        if self._args.raw:
            return b"\0".join([*fields, *paths, b""])
        return b"\t".join([*fields, *map(self.differ.quote, paths)]) + b"\n"

    def _numbers(self, row: Counts) -> bytes:
        numbers = b"-\t-\t" if row.is_binary else b"%d\t%d\t" % (row.added, row.removed)
        old, new = row.change.old.path, row.change.new.path
        if not self._args.raw:
            return numbers + name_of(row.change, self.differ.quote) + b"\n"
        return numbers + (b"%s\0" % new if old == new else b"\0%s\0%s\0" % (old, new))

    def _summary(self, change: Change) -> Iterator[bytes]:
        old, new, _ = change
        name = name_of(change, self.differ.quote)
        if change.letter == "A":
            yield b" create mode %06o %s\n" % (new.mode, name)
        elif change.letter == "D":
            yield b" delete mode %06o %s\n" % (old.mode, name)
        elif change.letter == "R":
            yield b" rename %s (%d%%)\n" % (name, change.percent)
        if old.mode and new.mode and old.mode != new.mode:
            suffix = b"" if change.letter == "R" else b" " + name
            yield b" mode change %06o => %06o%s\n" % (old.mode, new.mode, suffix)
