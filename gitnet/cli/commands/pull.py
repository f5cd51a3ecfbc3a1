import argparse

from gitnet.api.keywords import PullKeywords
from gitnet.cli.fetch_flags import add_fetch_arguments, add_file_arguments
from gitnet.cli.fetch_table import show_result, showing_partial_result
from gitnet.cli.local import current_git_dir
from gitnet.cli.network import add_network_arguments, keywords_from, run_with_client
from gitnet.cli.output import write_lines
from gitnet.repository.repository import Repository

EXAMPLES = """\
examples:
  gitnet pull
  gitnet pull https://example.com/team/app.git main"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet pull [options] [REMOTE|URL] [REFSPEC]"
    add_fetch_arguments(parser)
    parser.add_argument("--ff-only", action="store_true", help="accepted; it is the only mode")
    add_file_arguments(parser)
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> None:
    git_dir = current_git_dir(args)
    old = git_dir.refs.get("HEAD")
    operands = Repository._of(git_dir), args.remote, args.refspecs
    keywords = keywords_from(args, PullKeywords)
    with showing_partial_result(git_dir, args):
        result, _ = run_with_client(
            args, lambda client, show: client.pull(*operands, progress=show, **keywords)
        )
    show_result(result, git_dir, args)
    new = git_dir.refs.get("HEAD")
    if not (args.json or args.quiet):
        span = "..".join(map(git_dir.objects.abbreviate, filter(None, (old, new))))
        write_lines(["Already up to date."] if old == new else [f"Updating {span}", "Fast-forward"])
