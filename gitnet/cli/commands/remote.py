"""`gitnet remote`: list, add or remove remotes, and read or change their URLs."""

import argparse
import os
from collections.abc import Iterator

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import say, write_lines
from gitnet.config.values import Config
from gitnet.errors import NotFound, UsageError
from gitnet.formatting import some_of
from gitnet.repository import remotes
from gitnet.sanitize import without_credentials
from gitnet.store.git_dir import GitDir
from gitnet.transport.url import holds_secret

_USAGE = """\
gitnet remote [-v]
       gitnet remote add [-t BRANCH] [-m BRANCH] [--[no-]tags] [--mirror=fetch|push] NAME URL
       gitnet remote remove NAME
       gitnet remote get-url [--push] [--all] NAME
       gitnet remote set-url [--push] [--add | --delete] NAME URL [OLD]"""

# For each action: its operands, of which those in brackets are optional, and its flags.
_ACTIONS = {
    "add": ("NAME URL", ("track", "master", "fetch", "tags", "mirror")),
    "remove": ("NAME", ()),
    "rm": ("NAME", ()),
    "get-url": ("NAME", ("push", "all")),
    "set-url": ("NAME URL [OLD]", ("push", "add", "delete")),
}
_ONLY_IN_GIT = ("prune", "rename", "set-branches", "set-head", "show", "update")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = _USAGE
    add = parser.add_argument

    def flag(*names: str, help: str) -> None:
        add(*names, action="store_true", default=None, help=help)

    add("operands", metavar="ACTION ...", nargs="*", default=[], help="with none, list the remotes")
    flag("-v", "--verbose", help="list the URLs too, without their passwords")
    add("-t", "--track", metavar="BRANCH", action="append", help="add: fetch only this branch")
    add("-m", "--master", metavar="BRANCH", help="add: point NAME/HEAD at this branch")
    flag("-f", "--fetch", help="add: refused; run `gitnet fetch NAME` afterwards")
    add("--tags", action=argparse.BooleanOptionalAction, help="add: fetch all tags, or none")
    add("--mirror", choices=("fetch", "push"), help="add: mirror all refs in that direction")
    flag("--push", help="get-url, set-url: the URLs to push to")
    flag("--all", help="get-url: print all URLs, not only the first")
    flag("--add", help="set-url: add the URL to those that are there")
    flag("--delete", help="set-url: remove the URLs that match the regex URL")


def run(args: argparse.Namespace) -> None:
    action, *operands = args.operands or [None]
    _check_usage(args, action, operands)
    git_dir = current_git_dir(args)
    if action is None:
        write_lines(_listing(git_dir.config, verbose=bool(args.verbose)))
    elif action == "add":
        remotes.add_remote(
            git_dir,
            *operands,
            branches=args.track or (),
            head=args.master,
            tags=args.tags,
            mirror=args.mirror,
        )
    elif action == "get-url":
        write_lines(_urls(git_dir, operands[0], push=bool(args.push))[: None if args.all else 1])
    elif action == "set-url" and args.delete:
        remotes.delete_urls(git_dir, *operands, push=bool(args.push))
    elif action == "set-url":
        name, url = operands[:2]
        old = operands[2] if len(operands) > 2 else None
        remotes.set_url(git_dir, name, url, old, push=bool(args.push), add=bool(args.add))
    elif kept := remotes.remove_remote(git_dir, operands[0]):
        say(f"the branches that it fetched into are kept: {some_of(kept)}")


def _check_usage(args: argparse.Namespace, action: str | None, operands: list[str]) -> None:
    if action in _ONLY_IN_GIT:
        raise UsageError(f"only git has that; run 'git remote {action}' in this repository")
    if action is not None and action not in _ACTIONS:
        shown = without_credentials(action)
        raise UsageError(f"'{shown}' is none of add, remove, get-url and set-url")
    form, allowed = _ACTIONS.get(action or "", ("", ()))
    for _, flags in _ACTIONS.values():
        for flag in flags:
            if flag not in allowed and getattr(args, flag) is not None:
                raise UsageError(f"--{flag} does not go with {action or 'a listing'}")
    if args.add and args.delete:
        raise UsageError("--add and --delete do not go together")
    words = ("NAME URL" if args.add or args.delete else form).split()
    if not sum("[" not in word for word in words) <= len(operands) <= len(words):
        raise UsageError(f"{action} takes {' '.join(words)}")
    if args.fetch:
        raise UsageError("-f is not supported; add the remote, and then run 'gitnet fetch NAME'")


def _urls(git_dir: GitDir, name: str, *, push: bool) -> list[str]:
    if name not in git_dir.config.subsections("remote"):
        raise NotFound(f"there is no remote '{name}'")
    if urls := remotes.urls_of(git_dir.config, name, push=push):
        return urls
    raise NotFound(f"the remote '{name}' has no URL")


def _listing(config: Config, *, verbose: bool) -> Iterator[str]:
    for name in sorted(config.subsections("remote"), key=os.fsencode):
        if not verbose:
            yield name
            continue
        urls = remotes.urls_of(config, name, push=False)
        spec = config.get(f"remote.{name}.partialCloneFilter")
        note = "" if spec is None else f" [{spec}]"
        yield f"{name}\t{_shown(urls[0])} (fetch){note}" if urls else f"{name}\t"
        for url in remotes.urls_of(config, name, push=True):
            yield f"{name}\t{_shown(url)} (push)"


def _shown(url: str) -> str:
    return without_credentials(url) if holds_secret(url) else url
