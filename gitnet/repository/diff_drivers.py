"""What the `diff` attribute and the `diff.<driver>.*` settings say about a path."""

import os
import stat
from functools import cached_property, partial

from gitnet.diff.lines import ALGORITHMS
from gitnet.diff.unified import FindHeading
from gitnet.errors import ConfigError, NotFound, Unsupported
from gitnet.lazy_regex import lazy_regex
from gitnet.repository.changed_files import ChangedFiles
from gitnet.store.files import read_in_pieces
from gitnet.store.git_dir import GitDir
from gitnet.worktree.attributes import Attributes, Value
from gitnet.worktree.control_files import check_size, small_blob

_DEFAULT_HEADING = lazy_regex(rb"([A-Za-z_$].*)")
_HEADINGS = {
    "python": lazy_regex(rb"[ \t]*((?:class|def|async[ \t]+def)[ \t].*)"),
    "markdown": lazy_regex(rb"( {0,3}#{1,6}[ \t].*)"),
}
_OTHER_LANGUAGES = """
    ada bash bibtex cpp csharp css dts elixir fortran fountain golang html ini java kotlin matlab
    objc pascal perl php r ruby rust scheme swift tex
"""


def algorithm_setting(git_dir: GitDir, key: str) -> str | None:
    """The diff algorithm that a setting names, if it is set."""
    if (value := git_dir.config.get(key)) is None:
        return None
    name = "myers" if value.lower() == "default" else value.lower()
    if name not in ALGORITHMS:
        raise ConfigError(f"{key} must be one of {', '.join(ALGORITHMS)}, not '{value}'")
    return name


class DiffDrivers:
    """Looks up how each path is compared. As in git, the attributes are the working tree's."""

    def __init__(self, found: ChangedFiles) -> None:
        self._git_dir = found.git_dir
        self._found = found

    def is_binary(self, path: bytes) -> bool | None:
        """Whether the path is binary, or None if its content decides."""
        driver, config = self._driver(path), self._git_dir.config
        if isinstance(driver, bool):
            return not driver
        key = f"diff.{driver}.binary"
        is_set = driver and (config.get(key) not in (None, "auto"))
        return config.get_bool(key) if is_set else None

    def algorithm(self, path: bytes) -> str | None:
        name = self._name(path)
        return algorithm_setting(self._git_dir, f"diff.{name}.algorithm") if name else None

    def heading_finder(self, old_path: bytes, new_path: bytes) -> FindHeading:
        """Return the matcher of the lines that a hunk's header may quote."""
        config = self._git_dir.config
        for name in filter(None, map(self._name, (old_path, new_path))):
            is_custom = f"diff.{name}.xfuncname" in config or f"diff.{name}.funcname" in config
            if is_custom or name in _OTHER_LANGUAGES.split():
                self._git_dir.setup.warn(
                    f"the function names of diff={name} are not known, "
                    "so hunk headers follow the default rule"
                )
                break
            if name in _HEADINGS:
                return _HEADINGS[name].match
        return _DEFAULT_HEADING.match

    def warn_of_program(self, path: bytes, setting: str) -> None:
        """Warn if git would run the `textconv` or the `command` of the path's driver."""
        name = self._name(path)
        if name and self._git_dir.config.get(key := f"diff.{name}.{setting}"):
            self._git_dir.setup.warn(
                f"{key} is not honoured: gitnet runs no diff program, and compares the content"
            )

    def _name(self, path: bytes) -> str | None:
        driver = self._driver(path)
        return driver if isinstance(driver, str) else None

    def _driver(self, path: bytes) -> Value:
        return self._attributes.of(path).get("diff")

    @cached_property
    def _attributes(self) -> Attributes:
        if self._git_dir.work_tree is None:
            return Attributes(self._git_dir, lambda path: None, names={"diff"})
        try:
            files = self._found.files
        except (NotFound, Unsupported):  # An unusable index need not stop a diff of two trees.
            root = os.fsencode(self._git_dir.work_tree) + b"/"
            return Attributes(self._git_dir, partial(_read_without_index, root), names={"diff"})

        def read(path: bytes) -> bytes | None:
            status = files.lstat(path)
            if status and stat.S_ISREG(status.st_mode):
                check_size(path, status.st_size)
                return b"".join(read_in_pieces(files.root + path))
            return small_blob(self._git_dir.objects, files.index.entries.get(path), path)

        return Attributes(self._git_dir, read, names={"diff"})


def _read_without_index(root: bytes, path: bytes) -> bytes | None:
    if os.path.islink(root + path) or not os.path.isfile(root + path):
        return None
    check_size(path, os.path.getsize(root + path))
    return b"".join(read_in_pieces(root + path))
