"""`gitnet show`: show a commit with its patch, or another object."""

import argparse
import os
from collections.abc import Iterable, Iterator

from gitnet.cli import diff_flags
from gitnet.cli.commit_text import date_of, medium_lines
from gitnet.cli.diff_operands import add_operands, split_operands, split_range
from gitnet.cli.diff_report import DiffReport, write_content
from gitnet.cli.local import current_git_dir
from gitnet.diff.changes import Change
from gitnet.objects.tree import DIRECTORY
from gitnet.objects.typed import Commit, Tag
from gitnet.repository.authoring import subject_of
from gitnet.repository.changed_files import ChangedFiles
from gitnet.repository.combined_patches import combined_patch
from gitnet.repository.rev_list import rev_list
from gitnet.store.revisions import resolve_revision
from gitnet.store.trees import empty_tree, read_tree

OPTIONAL_VALUES = diff_flags.OPTIONAL_VALUES

EXAMPLES = """\
examples:
  gitnet show                  the last commit and its patch
  gitnet show --stat v1.0      a tag, its commit, and which files that changed
  gitnet show main:README.md   a file as it is in a commit"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet show [OPTIONS] [OBJECT ...] [--] [PATH ...]"
    add_operands(parser, "commits, ranges, tags, trees or blobs (default: HEAD)")
    parser.add_argument(
        "--format",
        "--pretty",
        choices=["medium", "oneline", ""],
        default="medium",
        metavar="NAME",
        help="medium (default), oneline, or empty for only the changes",
    )
    parser.add_argument("--oneline", action="store_true", help="only the short id and the subject")
    parser.add_argument(
        "--first-parent", action="store_true", help="compare a merge with its first parent"
    )
    diff_flags.add_diff_flags(parser)


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    revisions, specs = split_operands(git_dir, args)
    if args.oneline:
        args.format = "oneline"
    args.no_ext_diff = True  # Only `git diff` runs one by default.
    show = _Show(ChangedFiles(git_dir, specs), args, has_paths=bool(specs))
    named: Iterable[tuple[str, str]]
    if any(split_range(text)[1] for text in revisions):
        named = ((commit, commit) for commit in rev_list(git_dir, revisions))
    else:
        named = [(text, resolve_revision(git_dir, text)) for text in revisions or ["HEAD"]]
    for name, object_id in named:
        write_content(show.pieces(name, object_id))


class _Show:
    """Formats one object after another, with the empty lines between them."""

    def __init__(self, found: ChangedFiles, args: argparse.Namespace, *, has_paths: bool) -> None:
        self._found = found
        self._git_dir = found.git_dir
        self._objects = found.git_dir.objects
        self._history = found.git_dir.history()
        self._args = args
        self._has_paths = has_paths
        self._report = DiffReport(found, args)
        self._seen: set[str] = set()
        self._is_first = True

    def pieces(self, name: str, object_id: str) -> Iterator[bytes]:
        objects = self._objects
        while object_id != empty_tree(objects) and objects.type_of(object_id) == "tag":
            tag = Tag.parse(objects.read_as("tag", object_id))
            yield from self._tag(tag)
            object_id = tag.target
        object_type = "tree" if object_id == empty_tree(objects) else objects.type_of(object_id)
        if object_type == "blob":
            yield from objects.stream(object_id)
        elif object_type == "tree":
            yield self._separator(b"\n") + os.fsencode(f"tree {name}\n\n")
            for entry in read_tree(objects, object_id):
                yield entry.name + (b"/\n" if entry.mode == DIRECTORY else b"\n")
        elif object_id not in self._seen:
            self._seen.add(object_id)
            yield from self._commit(object_id)

    def _separator(self, separator: bytes) -> bytes:
        was_first, self._is_first = self._is_first, False
        return b"" if was_first else separator

    def _tag(self, tag: Tag) -> Iterator[bytes]:
        yield self._separator(b"\n") + os.fsencode(f"tag {tag.name}\n")
        if tag.tagger and self._args.format != "oneline":
            yield os.fsencode(f"Tagger: {tag.tagger.name} <{tag.tagger.email}>\n")
        if tag.tagger and self._args.format == "medium":
            yield f"Date:   {date_of(tag.tagger)}\n".encode()
        yield tag.body

    def _commit(self, object_id: str) -> Iterator[bytes]:
        args, report, node = self._args, self._report, self._history[object_id]
        parents = node.parents[:1] if args.first_parent else node.parents
        trees: list[str | None] = [self._history[parent].tree for parent in parents]
        by_parent = [self._found.between_trees(tree, node.tree) for tree in trees or [None]]
        if report.is_silent and not (self._has_paths or args.diff_filter):
            yield from self._heading(object_id)
            return
        changes = [report.prepare(unpaired) for unpaired in by_parent]
        if (self._has_paths or args.diff_filter) and not all(changes):
            return
        yield from self._heading(object_id)
        if report.is_silent or not (parents or self._git_dir.config.get_bool("log.showRoot", True)):
            return
        if len(changes) > 1:
            yield from self._merge(changes)
        elif changes[0]:
            if args.format == "medium":
                yield b"---\n" if args.stat and report.has_patch else b"\n"
            yield from report.pieces(changes[0])

    def _heading(self, object_id: str) -> Iterator[bytes]:
        commit = Commit.parse(self._objects.read_as("commit", object_id))
        separator = self._separator(self._report.line_end)
        if self._args.format == "oneline":
            shown = self._objects.abbreviate(object_id) if self._args.oneline else object_id
            yield os.fsencode(f"{shown} {subject_of(commit.message)}") + self._report.line_end
        elif self._args.format == "medium":
            parents = list(map(self._objects.abbreviate, self._history[object_id].parents))
            yield separator
            for line in medium_lines(object_id, commit, parents):
                yield os.fsencode(f"{line}\n")

    def _merge(self, changes: list[list[Change]]) -> Iterator[bytes]:
        """Counts are against the first parent. The rest is of files unlike all parents."""
        report = self._report
        if self._args.format:
            yield report.line_end
        by_path = [{change.new.path: change for change in side} for side in changes]
        paths = [path for path in by_path[0] if all(path in side for side in by_path)]
        if report.has_names:
            for path in paths:
                yield report.name_line("".join(side[path].letter for side in by_path), path)
            return
        yield from report.overview(changes[0])
        if report.has_patch and paths:
            if report.has_counts or self._args.summary:
                yield report.line_end
            for path in paths:
                yield from combined_patch(report.differ, [side[path] for side in by_path])
