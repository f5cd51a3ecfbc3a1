"""`gitnet merge-file`: merge the changes between two files into a third."""

import argparse
import os
from pathlib import Path

from gitnet.cli.local import optional_git_dir, user_setup
from gitnet.cli.output import say, write_bytes
from gitnet.diff.lines import TooCostly
from gitnet.errors import Conflict, GitnetError, UsageError, translating_os_errors
from gitnet.merge.files import is_binary
from gitnet.merge.lines import MARKER_SIZE, LineOptions, MergedText, merge_lines
from gitnet.merge.settings import ALGORITHMS, conflict_style

EXAMPLES = "exit code: the number of conflicts, up to 127, or 255 after an error"

_MOST_CONFLICTS = 127
_FAILED = 255
_LONGEST_MARKER = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("ours", metavar="CURRENT", help="our version, which gets the result")
    add("base", metavar="BASE", help="the version that both started from")
    add("theirs", metavar="OTHER", help="their version")
    add("-p", "--stdout", action="store_true", help="print the result instead")
    add("-q", "--quiet", action="store_true", help="do not report an error")
    add(
        "-L",
        dest="labels",
        action="append",
        default=[],
        metavar="LABEL",
        help="for conflict markers: of CURRENT, then BASE, then OTHER",
    )
    for favor, whose in (("ours", "our"), ("theirs", "their"), ("union", "both sides'")):
        text = f"in a conflict, take {whose} lines"
        add(f"--{favor}", dest="favor", action="store_const", const=favor, help=text)
    for style, text in (
        ("diff3", "show the base in conflicts"),
        ("zdiff3", "the same, but shorter"),
    ):
        add(f"--{style}", dest="style", action="store_const", const=style, help=text)
    add("--marker-size", type=int, default=MARKER_SIZE, metavar="N", help="default: %(default)s")
    add("--diff-algorithm", choices=ALGORITHMS, default="myers", help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    if len(args.labels) > 3:
        raise UsageError("there are only three files to label")
    if args.marker_size > _LONGEST_MARKER:
        raise UsageError(f"--marker-size cannot be more than {_LONGEST_MARKER}")
    try:
        with translating_os_errors():
            text, conflicts = _merge(args)
            if not args.stdout:
                Path(args.ours).write_bytes(text)
    except GitnetError as error:
        if not args.quiet:
            say(f"error: {error}")
        return _FAILED
    if args.stdout:
        write_bytes([text])
    return min(conflicts, _MOST_CONFLICTS)


def _merge(args: argparse.Namespace) -> MergedText:
    git_dir, names = optional_git_dir(args), [args.ours, args.base, args.theirs]
    ours, base, theirs = contents = [Path(name).read_bytes() for name in names]
    for name, content in zip(names, contents, strict=True):
        if is_binary(content):
            raise Conflict(f"the binary file '{name}' cannot be merged")
    our_label, base_label, their_label = map(os.fsencode, args.labels + names[len(args.labels) :])
    options = LineOptions(
        (base_label, our_label, their_label),
        args.style or conflict_style(git_dir.config if git_dir else user_setup(args).config()),
        args.marker_size if args.marker_size > 0 else MARKER_SIZE,
        args.favor,
        args.diff_algorithm,
        joins_over_punctuation=True,
    )
    try:
        return merge_lines(base, ours, theirs, options)
    except TooCostly:
        raise Conflict("the files are too costly to compare; use git merge-file") from None
