"""`gitnet merge`: merge a commit into the current branch, unless there is a conflict."""

import argparse

from gitnet.cli.fetch_flags import add_worktree_arguments
from gitnet.cli.local import current_git_dir
from gitnet.cli.merge_flags import add_merge_arguments, listing_conflicts, outcome_lines
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import write_lines
from gitnet.operations.merge import MergeOptions, merge

EXAMPLES = """\
examples:
  gitnet merge topic
  gitnet merge --no-ff -S -m 'Release 2.0' origin/next"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet merge [options] [COMMIT]"
    add = parser.add_argument
    add("revision", metavar="COMMIT", nargs="?", help="default: the branch's upstream")
    add(
        "-m",
        "--message",
        dest="paragraphs",
        metavar="TEXT",
        action="append",
        help="a paragraph of the message",
    )
    add_merge_arguments(parser)
    add_worktree_arguments(parser)
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    args.message = args.paragraphs and "\n\n".join(args.paragraphs)
    options = MergeOptions(**keywords_from(args, MergeOptions))
    action = git_dir.setup.environ.get("GIT_REFLOG_ACTION")
    with listing_conflicts():
        step, _ = run_operation(
            args,
            lambda session, _: merge(session, git_dir.location, args.revision, options, action),
        )
    if not args.quiet:
        write_lines(outcome_lines(git_dir, step))
