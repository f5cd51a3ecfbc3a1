"""Decide which untracked paths git would ignore. See gitignore(5)."""

import os
import stat

from gitnet.objects.parents import parent_of, parents_of
from gitnet.store.files import read_if_present
from gitnet.worktree.control_files import check_size
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.patterns import PatternList


class Ignored:
    """The ignore rules of a working tree. Call it with a path to test that path."""

    def __init__(self, files: WorkingFiles) -> None:
        self._files = files
        git_dir = files.git_dir
        user = git_dir.config.get_path("core.excludesFile") or git_dir.setup.xdg_file("ignore")
        paths = (
            f"{git_dir.common}/info/exclude",
            user and os.path.join(git_dir.work_tree or "", user),
        )
        texts = (git_dir.setup.read_optional(path) for path in paths if path)
        weakest = [PatternList(text, b"", ignore_case=files.ignores_case) for text in texts if text]
        # For each directory its lists, the strongest first, or None if it is ignored itself.
        self._lists: dict[bytes, list[PatternList] | None] = {
            b"": self._read_gitignore(b"") + weakest
        }

    def __call__(self, path: bytes, *, is_directory: bool = False) -> bool:
        parent = parent_of(path)
        if parent not in self._lists:
            self._load_parents(path)
        if (lists := self._lists[parent]) is None:
            return True
        for patterns in lists:
            if (matched := patterns.match(path, is_directory=is_directory)) is not None:
                return matched
        return False

    def _load_parents(self, path: bytes) -> None:
        for directory in reversed(list(parents_of(path))):
            if directory not in self._lists:
                above = self._lists[parent_of(directory)]
                is_ignored = above is None or self(directory, is_directory=True)
                self._lists[directory] = (
                    None if is_ignored else self._read_gitignore(directory) + (above or [])
                )

    def _read_gitignore(self, directory: bytes) -> list[PatternList]:
        path = os.path.join(directory, b".gitignore")
        status = self._files.lstat(path)
        if status is None or not stat.S_ISREG(status.st_mode):
            return []
        check_size(path, status.st_size)
        text = read_if_present(os.fsdecode(self._files.root + path)) or b""
        return [PatternList(text, directory, ignore_case=self._files.ignores_case)]
