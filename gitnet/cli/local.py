"""How a command finds the user's settings and the repository that it stands in."""

import argparse

from gitnet.config.user_setup import UserSetup, split_override
from gitnet.errors import RepositoryNotFound
from gitnet.limits import Limits
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir


def user_setup(args: argparse.Namespace) -> UserSetup:
    return UserSetup.current([split_override(text) for text in args.overrides])


def current_git_dir(args: argparse.Namespace) -> GitDir:
    """It is closed when the command ends."""
    git_dir = open_git_dir(".", user_setup(args), Limits(), search=True)
    args.cleanup.callback(git_dir.close)
    return git_dir


def optional_git_dir(args: argparse.Namespace) -> GitDir | None:
    try:
        return current_git_dir(args)
    except RepositoryNotFound:
        return None
