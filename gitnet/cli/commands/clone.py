"""`gitnet clone`: copy a repository into a new directory."""

import argparse
import os

from gitnet.cli.fetch_flags import add_download_arguments, add_worktree_arguments
from gitnet.cli.network import add_network_arguments, keywords_from, run_operation
from gitnet.cli.output import say_wrapped
from gitnet.cli.ref_format_flag import add_ref_format_argument
from gitnet.cli.sign_flags import add_verify_signatures_argument
from gitnet.config.user_setup import split_override
from gitnet.operations.clone.command import clone
from gitnet.operations.clone.options import CloneOptions

EXAMPLES = """\
examples:
  gitnet clone https://example.com/team/app.git
  gitnet clone --depth 1 -b v2.0 https://example.com/team/app.git build
  gitnet clone --mirror https://example.com/team/app.git"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet clone [options] URL [DIR]"
    add = parser.add_argument
    add("url", metavar="URL", help="an https, http, ssh or file URL, or a path")
    add("directory", metavar="DIR", nargs="?", help="new or empty (default: named after the URL)")
    add("-b", "--branch", metavar="NAME", help="check out this branch or tag")
    add("-o", "--origin", metavar="NAME", help="name the remote NAME instead of origin")
    add(
        "-c",
        "--config",
        dest="repository_config",
        action="append",
        default=[],
        type=_setting,
        metavar="KEY=VALUE",
        help="set this in the new repository, before anything is fetched; repeatable",
    )
    add("-n", "--no-checkout", action="store_true", help="write no working files")
    add("--bare", action="store_true", help="make a repository without working files")
    add("--mirror", action="store_true", help="make a bare copy of all refs")
    add(
        "--single-branch",
        action=argparse.BooleanOptionalAction,
        help="only one branch (the default for shallow history)",
    )
    add(
        "--persist-credentials",
        action="store_true",
        help="keep the URL's password or token in the config",
    )
    add_ref_format_argument(parser)
    add_verify_signatures_argument(parser)
    add_download_arguments(parser, existing=False)
    add = parser.add_argument_group("less to download").add_argument
    add("--revision", metavar="REV", help="only this full commit id or ref, with HEAD detached")
    add("--filter", metavar="FILTER", help="blob:none, blob:limit=N or tree:0")
    add("--sparse", action="store_true", help="check out only the files at the top")
    add(
        "--sparse-path",
        action="append",
        metavar="DIR",
        help="sparse, with this directory; repeatable",
    )
    add("--reference", action="append", metavar="DIR", help="borrow objects from this repository")
    add("--reference-if-able", action="append", metavar="DIR", help="the same, if it can be used")
    add("--dissociate", action="store_true", help="keep the borrowed objects, without an alternate")
    add = parser.add_argument_group("a clone of a path").add_argument
    add("--no-hardlinks", action="store_true", help="copy the object files, and do not link them")
    add("--no-local", action="store_true", help="take only the objects needed, as with file://")
    add_worktree_arguments(parser)
    add_network_arguments(parser)


def _setting(text: str) -> tuple[str, str]:
    key, value = split_override(text)
    return key, "true" if value is None else value


def run(args: argparse.Namespace) -> None:
    only_for_mirror = ("excluded", "warn_of_unsaved_credentials")
    options = CloneOptions(**keywords_from(args, CloneOptions, without=only_for_mirror))
    git_dir, display = run_operation(
        args, lambda session, _: clone(session, args.url, args.directory, options)
    )
    if not args.quiet:
        directory = args.directory or os.path.relpath(git_dir.work_tree or git_dir.path)
        say_wrapped(f"Cloned into '{directory}': {display.summary()}")
        display.suggest_native_engine()
