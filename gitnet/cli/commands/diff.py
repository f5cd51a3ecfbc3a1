"""`gitnet diff`: show changes as a patch."""

import argparse
import os
from collections.abc import Iterable

from gitnet.cli import diff_flags
from gitnet.cli.diff_operands import add_operands, split_operands, split_range
from gitnet.cli.diff_report import DiffReport, write_content
from gitnet.cli.local import current_git_dir
from gitnet.diff.changes import Change, Version
from gitnet.errors import NotFound, UsageError
from gitnet.objects.tree import FILE
from gitnet.repository.changed_files import ChangedFiles
from gitnet.repository.combined_patches import combined_patch
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import resolve_as, resolve_revision
from gitnet.store.trees import empty_tree, entry_at

OPTIONAL_VALUES = diff_flags.OPTIONAL_VALUES

EXAMPLES = """\
examples:
  gitnet diff                      what is not staged
  gitnet diff --cached             what is staged
  gitnet diff v1.0 main -- src     between two commits, in one directory
  gitnet diff --stat main...topic  what topic has changed since it left main"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet diff [OPTIONS] [--cached] [REV [REV] | A..B | A...B] [--] [PATH ...]"
    add_operands(parser, "what to compare (default: the index with the working tree)")
    parser.add_argument(
        "--cached", "--staged", action="store_true", help="compare HEAD, or REV, with the index"
    )
    parser.add_argument("--exit-code", action="store_true", help="exit with 1 if there are changes")
    parser.add_argument("--quiet", action="store_true", help="the same, and print nothing")
    diff_flags.add_diff_flags(parser)


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    revisions, specs = split_operands(git_dir, args)
    found = ChangedFiles(git_dir, specs)
    sides, unpaired = _compare(found, _ends(git_dir, revisions), cached=args.cached)
    report = DiffReport(found, args, sides)
    changes = report.prepare(unpaired)
    if not args.quiet:
        if report.has_patch and changes and not args.no_ext_diff:
            _warn_of_external_diff(git_dir)
        conflicts = list(found.conflicts_in_files()) if report.has_patch and sides == "iw" else []
        for conflict in conflicts:
            write_content(combined_patch(report.differ, conflict, is_working_file=True))
        combined = {conflict[0].new.path for conflict in conflicts}
        write_content(report.pieces([c for c in changes if c.new.path not in combined]))
    return 1 if changes and (args.exit_code or args.quiet) else 0


def _ends(git_dir: GitDir, revisions: list[str]) -> list[str]:
    """The revisions to compare, with a range replaced by its two ends."""
    if len(revisions) != 1:
        if len(revisions) > 2 or any(split_range(text)[1] for text in revisions):
            raise UsageError("give at most two revisions, or one range")
        return revisions
    ends, dots = split_range(revisions[0])
    if dots != "...":
        return ends
    bases = git_dir.history().merge_bases(*(resolve_as(git_dir, end, "commit") for end in ends))
    if not bases:
        raise NotFound(f"'{ends[0]}' and '{ends[1]}' have no common ancestor")
    if len(bases) > 1:
        git_dir.setup.warn(f"{revisions[0]} has several merge bases, of which {bases[0]} is used")
    return [bases[0], ends[1]]


def _compare(found: ChangedFiles, ends: list[str], *, cached: bool) -> tuple[str, Iterable[Change]]:
    """Return the letters that `diff.mnemonicPrefix` gives the two sides, and the changes."""
    git_dir = found.git_dir
    if len(ends) < 2 and git_dir.work_tree is None:
        raise UsageError(f"'{git_dir.path}' is a bare repository, so give two revisions")
    if len(ends) == 2 and cached:
        raise UsageError("--cached takes at most one revision")
    if len(ends) == 2 and (old := _blob(git_dir, ends[0])) and (new := _blob(git_dir, ends[1])):
        return "ab", [Change(old, new)] if (old.mode, old.id) != (new.mode, new.id) else []
    if cached and not ends and git_dir.refs.get("HEAD"):
        ends = ["HEAD"]
    trees = [resolve_as(git_dir, end, "tree") for end in ends]
    if len(trees) == 2:
        return "ab", found.between_trees(*trees)
    if cached:
        return "ci", found.from_tree_to_index(trees[0] if trees else None)
    if trees:
        return "cw", found.from_tree_to_files(trees[0])
    return "iw", found.from_index_to_files()


def _blob(git_dir: GitDir, revision: str) -> Version | None:
    """The file that a revision such as `HEAD:README` names, if it is one."""
    objects, object_id = git_dir.objects, resolve_revision(git_dir, revision)
    if object_id == empty_tree(objects) or objects.type_of(object_id) != "blob":
        return None
    tree, _, name = revision.partition(":")
    path = os.fsencode(name or revision)
    entry = entry_at(objects, resolve_as(git_dir, tree, "tree"), path) if name else None
    return Version(path, entry.mode if entry else FILE, object_id)


def _warn_of_external_diff(git_dir: GitDir) -> None:
    for name, program in (
        ("GIT_EXTERNAL_DIFF", git_dir.setup.environ.get("GIT_EXTERNAL_DIFF")),
        ("diff.external", git_dir.config.get("diff.external")),
    ):
        if program:
            git_dir.setup.warn(f"{name} is not honoured: gitnet runs no diff program")
