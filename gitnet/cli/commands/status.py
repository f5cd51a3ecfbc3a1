import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.cli.paths import Paths
from gitnet.cli.status_report import long_lines, short_lines
from gitnet.repository.status import status_of
from gitnet.worktree.files import WorkingFiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-s", "--short", action="store_true", help="one line for each path")
    parser.add_argument(
        "--porcelain", nargs="?", const="v1", choices=["v1"], help="the same, for programs"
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
    git_dir = current_git_dir(args)
    untracked = args.untracked_files or git_dir.config.get("status.showUntrackedFiles") or "normal"
    refresh = git_dir.setup.flag("GIT_OPTIONAL_LOCKS", default=True)
    status = status_of(WorkingFiles(git_dir), untracked, refresh=refresh)
    if args.short or args.porcelain:
        write_lines(short_lines(status, Paths(git_dir), relative=not args.porcelain))
    else:
        write_lines(long_lines(status, git_dir))
