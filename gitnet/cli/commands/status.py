"""`gitnet status`: show what has changed."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.status_report import branch_line, long_lines, nul_terminated_lines, short_lines
from gitnet.errors import UsageError
from gitnet.repository.status import status_of, untracked_files_setting
from gitnet.worktree.files import WorkingFiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-s", "--short", action="store_true", help="one line for each path")
    parser.add_argument(
        "--long", action="store_true", help="the long form, whatever status.short says"
    )
    parser.add_argument(
        "-b",
        "--branch",
        action=argparse.BooleanOptionalAction,
        help="start the short form with the branch and its upstream",
    )
    parser.add_argument(
        "-z", dest="raw", action="store_true", help="end each line with NUL, and quote nothing"
    )
    parser.add_argument(
        "--porcelain", nargs="?", const="v1", choices=["v1"], help="the short form, for programs"
    )
    parser.add_argument(
        "-u",
        "--untracked-files",
        nargs="?",
        const="all",
        choices=["no", "normal", "all"],
        help="which untracked files to list (default: normal; -u alone: all)",
    )


def run(args: argparse.Namespace) -> None:
    if args.long and (args.short or args.porcelain or args.raw):
        raise UsageError("--long cannot be used with -s, -z or --porcelain")
    git_dir = current_git_dir(args)
    untracked = args.untracked_files or untracked_files_setting(git_dir)
    refresh = git_dir.setup.flag("GIT_OPTIONAL_LOCKS", default=True)
    status = status_of(WorkingFiles(git_dir, only_changes=True), untracked, refresh=refresh)
    # What is meant for programs does not depend on the user's config.
    config, porcelain = git_dir.config, bool(args.porcelain or (args.raw and not args.short))
    is_short = args.short or (config.get_bool("status.short") and not args.long)
    if not (is_short or porcelain):
        write_lines(long_lines(status, git_dir))
        return
    has_branch = args.branch
    if has_branch is None:
        has_branch = not (porcelain or args.raw) and config.get_bool("status.branch")
    if has_branch:
        counts = porcelain or args.raw or config.get_bool("status.aheadBehind", True)
        write_lines([branch_line(git_dir, counts=counts)], raw=args.raw)
    if args.raw:
        write_lines(nul_terminated_lines(status, porcelain=porcelain), raw=True)
    else:
        write_lines(short_lines(status, git_dir, porcelain=porcelain))
