"""`gitnet commit`: record what is staged."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.message_input import read_message
from gitnet.cli.output import write_lines
from gitnet.cli.sign_flags import add_sign_arguments
from gitnet.cli.status_report import long_lines
from gitnet.repository.authoring import subject_of
from gitnet.repository.committing import NothingToCommit, clean_message, commit_index


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "-m", "--message", action="append", help="a paragraph of the message (default: stdin)"
    )
    source.add_argument("-F", "--file", default="-", help="read the message from FILE")
    parser.add_argument(
        "-a", "--all", action="store_true", help="stage changes to tracked files first"
    )
    parser.add_argument("--allow-empty", action="store_true", help="commit even if nothing changed")
    add_sign_arguments(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show only errors")


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    message = _joined(args.message) if args.message else read_message(args.file)
    is_first = git_dir.refs.get("HEAD") is None
    try:
        commit = commit_index(
            git_dir, message, stage_all=args.all, allow_empty=args.allow_empty, sign=args.sign
        )
    except NothingToCommit as refusal:
        write_lines(long_lines(refusal.index_status, git_dir, in_commit=True))
        return 1
    if not args.quiet:
        place = git_dir.branch() or "detached HEAD"
        if is_first:
            place += " (root-commit)"
        message = clean_message(git_dir.config, message)
        write_lines([f"[{place} {git_dir.objects.abbreviate(commit)}] {subject_of(message)}"])
    return 0


def _joined(paragraphs: list[str]) -> str:
    return "\n".join(text.removesuffix("\n") + "\n" for text in paragraphs)
