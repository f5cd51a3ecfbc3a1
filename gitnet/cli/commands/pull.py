"""`gitnet pull`: fetch, and fast-forward the branch and its files."""

import argparse

from gitnet.cli.fetch_flags import add_fetch_arguments, add_worktree_arguments
from gitnet.cli.fetch_table import show_result, showing_partial_result
from gitnet.cli.local import current_git_dir
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import write_lines
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.pull import PullOptions, pull

EXAMPLES = """\
examples:
  gitnet pull
  gitnet pull https://example.com/team/app.git main"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet pull [options] [REMOTE|URL] [REFSPEC]"
    add_fetch_arguments(parser)
    parser.add_argument("--ff-only", action="store_true", help="accepted; it is the only mode")
    add_worktree_arguments(parser)
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    old = git_dir.refs.get("HEAD")
    only_for_fetch = ("all", "atomic", "dry_run", "force", "prune_tags")
    options, report = (
        PullOptions(**keywords_from(args, PullOptions, without=only_for_fetch)),
        FetchReport("pull"),
    )
    operands = git_dir.location, args.remote, args.refspecs
    with showing_partial_result(report, git_dir, args):
        result, _ = run_operation(
            args, lambda session, _: pull(session, *operands, options, report)
        )
    show_result(result, report, git_dir, args)
    new = git_dir.refs.get("HEAD")
    if not (args.json or args.quiet):
        span = "..".join(map(git_dir.objects.abbreviate, filter(None, (old, new))))
        write_lines(["Already up to date."] if old == new else [f"Updating {span}", "Fast-forward"])
