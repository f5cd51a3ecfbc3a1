"""A repository on disk."""

import os
from pathlib import Path
from typing import Self

from gitnet.config.files import UserSetup
from gitnet.errors import NotFound, translating_os_errors
from gitnet.limits import Limits
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.repository.refs_view import RefsView
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import peel_to, resolve_revision
from gitnet.store.trees import entry_at


class Repository:
    """Local and synchronous. `path` is the top of a working tree, or a git directory.

    It opens files as it needs them; `close` it, or use it in a `with` block, to release them.
    """

    @translating_os_errors()
    def __init__(self, path: str | os.PathLike[str], *, use_git_config: bool = True) -> None:
        setup = UserSetup.current() if use_git_config else UserSetup()
        self._git_dir = open_git_dir(os.fspath(path), setup, Limits())

    @classmethod
    def _of(cls, git_dir: GitDir) -> Self:
        repository = cls.__new__(cls)
        repository._git_dir = git_dir
        return repository

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Repository({str(self.path)!r})"

    def close(self) -> None:
        self._git_dir.close()

    @property
    def path(self) -> Path:
        """The top of the working tree, or the git directory of a bare repository."""
        return Path(self._git_dir.work_tree or self._git_dir.path)

    @property
    def refs(self) -> RefsView:
        return RefsView(self._git_dir)

    @translating_os_errors()
    def resolve(self, revision: str) -> str:
        """The id of a revision such as `main~2`, `v1.0^{commit}` or `HEAD:src`."""
        return resolve_revision(self._git_dir, revision)

    @translating_os_errors()
    def read_file(self, path: str, revision: str = "HEAD") -> bytes:
        """The content of a file as it is stored in `revision`."""
        objects = self._git_dir.objects
        tree = peel_to(self._git_dir.history(), self.resolve(revision), "tree")
        entry = entry_at(objects, tree, os.fsencode(path))
        if entry is None or entry.mode in (DIRECTORY, GITLINK):
            raise NotFound(f"there is no file '{path}' in '{revision}'")
        return objects.read_as("blob", entry.id)
