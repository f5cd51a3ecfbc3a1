"""`gitnet merge-tree`: merge two commits, without the index or the working files."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.paths import Paths
from gitnet.errors import Unsupported
from gitnet.repository.merging import merge_revisions

EXAMPLES = """\
It prints the tree. After a conflict the stages of each path and the messages follow, and the exit
code is 1."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("revisions", metavar="COMMIT", nargs=2, help="ours and theirs")
    add("--write-tree", action="store_true", help="accepted; it is the only mode")
    add("--merge-base", metavar="TREE-ISH", help="use this base; then the two may be trees")
    add("--name-only", action="store_true", help="list conflicts without their stages")
    add("--messages", action=argparse.BooleanOptionalAction, help="default: only in a conflict")
    add("--allow-unrelated-histories", action="store_true", help="take an empty base")
    add("-z", dest="raw", action="store_true", help="end lines with NUL, and leave out messages")


def run(args: argparse.Namespace) -> int:
    if args.raw and args.messages:
        raise Unsupported("gitnet has no messages in the form of -z")
    git_dir = current_git_dir(args)
    ours, theirs = args.revisions
    merged = merge_revisions(
        git_dir, ours, theirs, args.merge_base, allow_unrelated=args.allow_unrelated_histories
    )
    paths, lines = Paths(git_dir), [merged.tree]
    for path, versions in sorted(merged.conflicts.items()):
        name = paths.shown(path, raw=args.raw)
        stages = [(stage, one) for stage, one in enumerate(versions, 1) if one]
        if args.name_only:
            lines.append(name)
        else:
            lines += [f"{one.mode:06o} {one.id} {stage}\t{name}" for stage, one in stages]
    if args.messages or (merged.conflicts and args.messages is None):
        lines.append("")
        if not args.raw:
            lines += [text for path in sorted(merged.messages) for text in merged.messages[path]]
    write_lines(lines, raw=args.raw)
    return 1 if merged.conflicts else 0
