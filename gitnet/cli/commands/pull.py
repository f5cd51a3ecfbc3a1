"""`gitnet pull`: fetch, and fast-forward, merge or rebase the branch."""

import argparse

from gitnet.cli.fetch_flags import add_fetch_arguments, add_worktree_arguments
from gitnet.cli.fetch_table import show_result, showing_partial_result
from gitnet.cli.local import current_git_dir
from gitnet.cli.merge_flags import add_merge_arguments, listing_conflicts, outcome_lines
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import write_lines
from gitnet.config.values import parse_bool
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.integrate import Step
from gitnet.operations.pull import PullOptions, pull

EXAMPLES = """\
examples:
  gitnet pull
  gitnet pull --rebase -S
  gitnet pull https://example.com/team/app.git main"""
OPTIONAL_VALUES = ("--rebase",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet pull [options] [REMOTE|URL] [REFSPEC]"
    add_fetch_arguments(parser)
    add = parser.add_argument
    add("-r", dest="rebase", action="store_const", const=True, help="the same as --rebase")
    add(
        "--rebase",
        nargs="?",
        type=_truth,
        metavar="=BOOL",
        help="rebase a branch that has diverged, instead of refusing",
    )
    add("--no-rebase", dest="rebase", action="store_const", const=False, help="merge it instead")
    add_merge_arguments(parser)
    parser.set_defaults(follows_config=True)
    add_worktree_arguments(parser)
    add_network_arguments(parser)


def _truth(text: str) -> bool:
    if (truth := parse_bool(text or "true")) is None:
        raise argparse.ArgumentTypeError(f"gitnet takes only true or false, not '{text}'")
    return truth


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    steps: list[Step] = []
    only_for_fetch = ("all", "atomic", "dry_run", "force", "prune_tags")
    options, report = (
        PullOptions(**keywords_from(args, PullOptions, without=only_for_fetch)),
        FetchReport("pull"),
    )
    operands = git_dir.location, args.remote, args.refspecs
    with showing_partial_result(report, git_dir, args), listing_conflicts():
        result, _ = run_operation(
            args, lambda session, _: pull(session, *operands, options, report, steps.append)
        )
    show_result(result, report, git_dir, args)
    if not (args.json or args.quiet):
        write_lines(outcome_lines(git_dir, steps[0]))
