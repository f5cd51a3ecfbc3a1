"""`gitnet checkout`: switch to a branch or commit."""

import argparse

from gitnet.cli.fetch_flags import add_worktree_arguments
from gitnet.cli.local import current_git_dir
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import say
from gitnet.cli.sign_flags import add_verify_signatures_argument
from gitnet.errors import UsageError
from gitnet.operations.checkout import CheckoutOptions, checkout

EXAMPLES = """\
examples:
  gitnet checkout v2.0
  gitnet checkout -f -B main origin/main    # follow a force-push, and drop local changes"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet checkout [options] [REV]"
    add = parser.add_argument
    add(
        "revision",
        metavar="REV",
        nargs="?",
        default="HEAD",
        help="a branch, tag or commit (default: HEAD)",
    )
    add("-b", dest="branch", metavar="NAME", help="create the branch NAME at REV")
    add("-B", dest="reset_branch", metavar="NAME", help="create or reset the branch NAME")
    add("--detach", action="store_true", help="detach HEAD, even if REV is a branch")
    add("-f", "--force", action="store_true", help="overwrite local changes")
    add_verify_signatures_argument(parser)
    add_worktree_arguments(parser)
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if "--" in args.words[:-1]:
        raise UsageError("checkout takes a revision, not paths")
    git_dir = current_git_dir(args)
    options = CheckoutOptions(**keywords_from(args, CheckoutOptions))
    commit, _ = run_operation(
        args, lambda session, _: checkout(session, git_dir.location, args.revision, options)
    )
    if not args.quiet:
        branch, short = git_dir.branch(), git_dir.objects.abbreviate(commit)
        say(f"On branch '{branch}', at {short}" if branch else f"HEAD is now at {short}")
