"""Find the user's settings, and the repository of the current directory."""

import argparse
import os
from functools import cache

from gitnet.cli.catalog import COMMANDS
from gitnet.cli.output import say
from gitnet.config.user_setup import UserSetup, split_override
from gitnet.errors import RepositoryNotFound
from gitnet.limits import Limits
from gitnet.repository.preflight import check_command
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir


def user_setup(args: argparse.Namespace) -> UserSetup:
    """Return the user's environment and config, with the `-c` overrides applied."""
    warn = cache(lambda text: say(f"warning: {text}"))  # Each only once.
    overrides = [split_override(text) for text in args.overrides]
    return UserSetup(dict(os.environ), overrides, use_files=True, warn=warn, may_prompt=True)


def current_git_dir(args: argparse.Namespace) -> GitDir:
    """Open the repository of the current directory. It is closed when the command ends."""
    git_dir = open_git_dir(".", user_setup(args), Limits(), search=True)
    args.cleanup.callback(git_dir.close)
    if args.command not in COMMANDS["over the network"]:  # Those check for themselves.
        check_command(git_dir, args.command)
    return git_dir


def optional_git_dir(args: argparse.Namespace) -> GitDir | None:
    """Like `current_git_dir`, but return None outside a repository."""
    try:
        return current_git_dir(args)
    except RepositoryNotFound:
        return None
