"""The patterns of attributes, ignore and sparse-checkout files. See gitignore(5)."""

from gitnet.config.wildmatch import compile_glob
from gitnet.encoding import as_utf8
from gitnet.lazy_regex import lazy_regex

# The group is what stays: an escape, or spaces with something after them.
_TRAILING_SPACES = lazy_regex(rb"(\\.| ++(?!\Z))| +\Z")
_LONGEST_PATTERN = 4096


class PathPattern:
    """One glob from a file in `directory`.

    With a slash it matches paths relative to that directory; without, a basename at any depth.
    """

    def __init__(self, glob: bytes, directory: bytes, *, ignore_case: bool = False) -> None:
        self._only_directories = glob.endswith(b"/")
        glob = glob.removesuffix(b"/")
        self._is_anchored = b"/" in glob
        self._start = len(directory) + 1 if directory else 0
        self._match = compile_glob(glob.removeprefix(b"/"), ignore_case=ignore_case).fullmatch

    def matches(self, path: bytes, *, is_directory: bool = False) -> bool:
        """Whether `path`, which must be below the pattern's directory, matches."""
        start = self._start if self._is_anchored else path.rfind(b"/") + 1
        return (is_directory or not self._only_directories) and bool(self._match(path, start))


class PatternList:
    """The patterns of one file, one on each line. The last match decides, and `!` negates."""

    def __init__(self, text: bytes, directory: bytes, *, ignore_case: bool = False) -> None:
        lines = (_TRAILING_SPACES.sub(rb"\1", line) for line in as_utf8(text).splitlines())
        self._rules = [
            (
                PathPattern(line.removeprefix(b"!"), directory, ignore_case=ignore_case),
                not line.startswith(b"!"),
            )
            for line in lines
            if 0 < len(line) <= _LONGEST_PATTERN and not line.startswith(b"#")
        ][::-1]

    def match(self, path: bytes, *, is_directory: bool = False) -> bool | None:
        """Return True if `path` matches, False if it matches a negated pattern, or else None."""
        for pattern, is_positive in self._rules:
            if pattern.matches(path, is_directory=is_directory):
                return is_positive
        return None
