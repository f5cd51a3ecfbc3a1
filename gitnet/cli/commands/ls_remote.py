"""`gitnet ls-remote`: list the refs of a remote repository."""

import argparse
from collections.abc import Iterator
from contextlib import suppress

from gitnet.cli.local import current_git_dir
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import write_lines
from gitnet.config.remotes import find_remote
from gitnet.errors import ConfigError, RepositoryNotFound, Unsupported, UsageError
from gitnet.operations.ls_remote import LsRemoteOptions, is_selected, ls_remote
from gitnet.protocol.advertisement import RemoteRef

EXAMPLES = """\
examples:
  gitnet ls-remote --symref https://example.com/team/app.git HEAD
  gitnet ls-remote --tags https://example.com/team/app.git 'v2.*'"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet ls-remote [options] [URL|REMOTE [PATTERN ...]]"
    add = parser.add_argument
    add("url", metavar="URL", nargs="?", help="a URL, a path, or the name of a remote")
    add("patterns", metavar="PATTERN", nargs="*", default=[], help="a glob for the end of a name")
    add("--heads", "--branches", action="store_true", help="only branches")
    add("-t", "--tags", action="store_true", help="only tags")
    add("--symref", action="store_true", help="also show what symbolic refs point at")
    add_network_arguments(parser)


def run(args: argparse.Namespace) -> None:
    options = LsRemoteOptions(**keywords_from(args, LsRemoteOptions))
    around = None
    # As in git, a repository that cannot be used is as good as none.
    with suppress(RepositoryNotFound, ConfigError, Unsupported):
        around = current_git_dir(args)

    if (url := args.url) is None:
        if around is None:
            raise UsageError("outside a repository, ls-remote needs a URL")
        remote = find_remote(around.config, None, around.branch())
        url = remote.name or remote.url

    refs, _ = run_operation(args, lambda session, _: ls_remote(session, url, (), options, around))
    write_lines(line for ref in refs for line in _lines(ref, args))


def _lines(ref: RemoteRef, args: argparse.Namespace) -> Iterator[str]:
    """As in git, the line for what a tag points at has to match a pattern by itself."""
    if is_selected(ref.name, args.patterns):
        if args.symref and ref.target:
            yield f"ref: {ref.target}\t{ref.name}"
        yield f"{ref.id}\t{ref.name}"
    if ref.peeled and is_selected(ref.name + "^{}", args.patterns):
        yield f"{ref.peeled}\t{ref.name}^{{}}"
