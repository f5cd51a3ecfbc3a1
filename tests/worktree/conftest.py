"""The tests here work on a repository in the current directory, and need no server."""

from contextlib import ExitStack, closing

import pytest

from gitnet.config.user_setup import UserSetup
from gitnet.limits import Limits
from gitnet.store.discovery import open_git_dir
from gitnet.worktree.files import WorkingFiles
from tests.support.git import git


@pytest.fixture
def open_files():
    """Create a repository, and return a function that opens it in its state at that time."""
    git("init", "--template=", "-b", "main")
    with ExitStack() as stack:

        def open_files():
            git_dir = open_git_dir(".", UserSetup.current(), Limits())
            return WorkingFiles(stack.enter_context(closing(git_dir)))

        yield open_files
