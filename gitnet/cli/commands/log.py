"""`gitnet log`: show the history."""

import argparse
import re
from itertools import islice

from gitnet.cli.commit_text import medium_lines
from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.errors import UsageError
from gitnet.objects.typed import Commit
from gitnet.repository.authoring import subject_of
from gitnet.repository.rev_list import rev_list


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "revisions",
        metavar="REV",
        nargs="*",
        default=["HEAD"],
        help="a commit, or a range A..B (default: HEAD)",
    )
    parser.add_argument(
        "-n", "--max-count", type=int, metavar="N", help="at most N commits; also -N"
    )
    parser.add_argument("--oneline", action="store_true", help="only the short id and the subject")


def run(args: argparse.Namespace) -> None:
    if "--" in args.words[:-1] or any("..." in text for text in args.revisions):
        raise UsageError("log takes revisions and ranges like A..B, but neither paths nor A...B")
    git_dir = current_git_dir(args)
    history, count = git_dir.history(), args.max_count
    revisions = []
    for text in args.revisions:
        if re.fullmatch("-[0-9]+", text):
            count = -int(text)
        else:
            revisions.append(text)
    commits = rev_list(git_dir, revisions)
    for position, object_id in enumerate(
        islice(commits, None if count is None or count < 0 else count)
    ):
        commit = Commit.parse(git_dir.objects.read_as("commit", object_id))
        if args.oneline:
            write_lines([f"{git_dir.objects.abbreviate(object_id)} {subject_of(commit.message)}"])
        else:
            parents = map(git_dir.objects.abbreviate, history[object_id].parents)
            lines = list(medium_lines(object_id, commit, list(parents)))
            write_lines(["", *lines] if position else lines)
