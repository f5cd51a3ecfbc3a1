import argparse

from gitnet.api.keywords import FetchKeywords
from gitnet.cli.fetch_flags import add_fetch_arguments
from gitnet.cli.fetch_table import show_result, showing_partial_result
from gitnet.cli.local import current_git_dir
from gitnet.cli.network import add_network_arguments, keywords_from, run_with_client
from gitnet.cli.output import say
from gitnet.repository.repository import Repository

EXAMPLES = """\
examples:
  gitnet fetch --prune
  gitnet fetch origin refs/pull/7/head:pr-7
  gitnet fetch --depth 1 https://example.com/team/app.git main"""
_HINTS = {
    "cannot be created": "--prune drops the refs that are gone from the server",
    "would clobber": "--force moves a tag that was moved on the server",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet fetch [options] [REMOTE|URL] [REFSPEC ...]"
    add_fetch_arguments(parser)
    add = parser.add_argument
    add("--all", action=argparse.BooleanOptionalAction, help="fetch every remote")
    add("-P", "--prune-tags", action="store_true", default=None, help="with --prune: tags too")
    add("-f", "--force", action="store_true", help="allow non-fast-forwards and moved tags")
    add("--atomic", action="store_true", help="update all refs or none")
    add("--dry-run", action="store_true", help="download, but change no ref")
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    operands = Repository._of(git_dir), args.remote, args.refspecs
    keywords = keywords_from(args, FetchKeywords)
    with showing_partial_result(git_dir, args):
        result, _ = run_with_client(
            args, lambda client, show: client.fetch(*operands, progress=show, **keywords)
        )
    show_result(result, git_dir, args)
    reasons = " ".join(update.reason or "" for update in result.rejected)
    for sign, hint in _HINTS.items():
        if sign in reasons and not args.json:
            say(f"hint: {hint}")
    return 1 if result.rejected else 0
