"""A pattern in an attributes or ignore file."""

from gitnet.config.wildmatch import compile_glob


class PathPattern:
    """With a slash, it matches paths relative to its file's directory; without, any last name."""

    def __init__(self, glob: bytes, directory: bytes) -> None:
        self._only_directories = glob.endswith(b"/")
        glob = glob.removesuffix(b"/")
        self._is_anchored = b"/" in glob
        self._start = len(directory) + 1 if directory else 0
        self._match = compile_glob(glob.removeprefix(b"/")).fullmatch

    def matches(self, path: bytes, *, is_directory: bool = False) -> bool:
        """`path` lies below the pattern's directory."""
        start = self._start if self._is_anchored else path.rfind(b"/") + 1
        return (is_directory or not self._only_directories) and bool(self._match(path, start))
