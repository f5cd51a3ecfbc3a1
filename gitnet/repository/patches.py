"""Writes patches in git's format. See "Generating patch text with -p" in git-diff(1).

diff --git a/old.py b/new.py
old mode 100644                 or "new file mode", or "deleted file mode"
new mode 100755
similarity index 90%
rename from old.py
rename to new.py
index 1a2b3c4..5d6e7f8          and the mode, if it stays
--- a/old.py
+++ b/new.py
@@ ...                          the hunks
"""

from collections.abc import Iterable, Iterator, Sequence

from gitnet.diff.binary import binary_patch
from gitnet.diff.blobs import looks_binary
from gitnet.diff.changes import Change, Version, with_renames
from gitnet.diff.lines import Hunk, diff_lines, split_lines
from gitnet.diff.quoting import quote_path
from gitnet.diff.renames import DEFAULT_LEAST_SCORE, DEFAULT_LIMIT, RenameRules
from gitnet.diff.stat import Counts
from gitnet.diff.unified import Layout, unified_hunks, without_common_tail
from gitnet.limits import MIB
from gitnet.objects.tree import EXECUTABLE, FILE
from gitnet.records import record
from gitnet.repository.changed_files import ChangedFiles
from gitnet.repository.diff_drivers import DiffDrivers
from gitnet.store.git_dir import GitDir

_BIG_FILE = 512 * MIB
_DEFAULT_LAYOUT = Layout()


@record(frozen=True, kw_only=True)
class PatchOptions:
    """How to compare files, and how to write the result. The defaults are git's."""

    layout: Layout = _DEFAULT_LAYOUT
    # A path's driver may name an algorithm, which comes between these two.
    forced_algorithm: str | None = None
    algorithm: str = "myers"
    indent_heuristic: bool = True
    # None turns the search for renames off.
    least_rename_score: int | None = DEFAULT_LEAST_SCORE
    rename_limit: int = DEFAULT_LIMIT
    prefixes: tuple[bytes, bytes] = (b"a/", b"b/")
    binary_patches: bool = False
    all_text: bool = False
    full_ids: bool = False
    # The settings of a driver that name a program which git would run.
    programs: Sequence[str] = ()


def patch_between(git_dir: GitDir, old_tree: str | None, new_tree: str | None) -> bytes:
    """The output of `git diff --binary`, without the settings that could keep it from applying."""
    found = ChangedFiles(git_dir)
    differ = Differ(found, PatchOptions(binary_patches=True))
    changes = differ.join_renames(found.between_trees(old_tree, new_tree))
    return b"".join(piece for change in changes for piece in differ.patch(change))


class Differ:
    """Compares the contents of the files that a `ChangedFiles` has found."""

    def __init__(self, found: ChangedFiles, options: PatchOptions) -> None:
        self._git_dir = git_dir = found.git_dir
        self._blobs = found.blobs
        self.options = options
        self._drivers = DiffDrivers(found)
        self._ascii_only = git_dir.config.get_bool("core.quotePath", True)
        self._largest_text = git_dir.config.get_int("core.bigFileThreshold", _BIG_FILE)

    def quote(self, path: bytes) -> bytes:
        return quote_path(path, ascii_only=self._ascii_only)

    def shown_id(self, object_id: str, *, in_full: bool = False) -> bytes:
        """An id for an `index` line. That of an absent file is zeros."""
        object_id = object_id or self._git_dir.format.zero
        if not (in_full or self.options.full_ids):
            object_id = self._git_dir.objects.abbreviate(object_id)
        return object_id.encode()

    def warn_of_programs(self, change: Change) -> None:
        for setting in self.options.programs:
            self._drivers.warn_of_program(change.old.path, setting)
            self._drivers.warn_of_program(change.new.path, setting)

    def join_renames(self, changes: Iterable[Change]) -> list[Change]:
        least, limit = self.options.least_rename_score, self.options.rename_limit
        if least is None:
            return list(changes)
        rules = RenameRules(least, limit, self._drivers.is_binary, self._git_dir.setup.warn)
        return with_renames(self._blobs, changes, rules)

    def count(self, change: Change) -> Counts:
        """Count the lines that a change adds and removes."""
        old, new, _ = change
        texts = self._texts(change)
        if old.id == new.id:
            return Counts(change, is_binary=texts is None and change.letter != "U")
        if texts is None:
            return Counts(change, new.size(self._blobs), old.size(self._blobs), is_binary=True)
        hunks = self._compare(old.path, *texts)[2]
        added = sum(hunk.new_end - hunk.new_start for hunk in hunks)
        return Counts(change, added, sum(hunk.old_end - hunk.old_start for hunk in hunks))

    def patch(self, change: Change) -> Iterator[bytes]:
        """Yield the patch of one file, in pieces that end with a newline."""
        old, new, _ = change
        if change.letter == "U":
            yield b"* Unmerged path %s\n" % new.path
        elif change.letter == "T":
            yield from self.patch(Change(old, Version(old.path)))
            yield from self.patch(Change(Version(new.path), new))
        elif (old.id, old.is_dirty) == (new.id, new.is_dirty):
            yield from self._header(change, full_ids=False)
        else:
            yield from self._patch_of_content(change)

    def _patch_of_content(self, change: Change) -> Iterator[bytes]:
        (old, new, _), options = change, self.options
        self.warn_of_programs(change)
        texts = self._texts(change)
        yield from self._header(change, full_ids=options.binary_patches and texts is None)
        labels = [
            name if version.mode else b"/dev/null"
            for name, version in zip(self._names(change), (old, new), strict=True)
        ]
        if texts is None and not options.all_text:
            if options.binary_patches:
                yield from binary_patch(old.read(self._blobs), new.read(self._blobs))
            else:
                yield b"Binary files %s and %s differ\n" % (labels[0], labels[1])
            return
        texts = texts or (old.read(self._blobs), new.read(self._blobs))
        old_lines, new_lines, hunks = self._compare(old.path, *texts)
        if hunks:
            for sign, label in zip((b"---", b"+++"), labels, strict=True):
                yield b"%s %s%s\n" % (sign, label, b"\t" if b" " in label else b"")
            find_heading = self._drivers.heading_finder(old.path, new.path)
            yield from unified_hunks(old_lines, new_lines, hunks, options.layout, find_heading)

    def _header(self, change: Change, *, full_ids: bool) -> Iterator[bytes]:
        old, new, _ = change
        yield b"diff --git %s %s\n" % self._names(change)
        if not old.mode:
            yield b"new file mode %06o\n" % new.mode
        elif not new.mode:
            yield b"deleted file mode %06o\n" % old.mode
        elif old.mode != new.mode:
            yield b"old mode %06o\nnew mode %06o\n" % (old.mode, new.mode)
        if change.letter == "R":
            yield b"similarity index %d%%\n" % change.percent
            yield b"rename from %s\nrename to %s\n" % (self.quote(old.path), self.quote(new.path))
        if old.id != new.id:
            ids = (self.shown_id(version.id, in_full=full_ids) for version in (old, new))
            mode = b" %06o" % old.mode if old.mode == new.mode else b""
            yield b"index %s%s\n" % (b"..".join(ids), mode)

    def _names(self, change: Change) -> tuple[bytes, bytes]:
        before, after = self.options.prefixes
        return self.quote(before + change.old.path), self.quote(after + change.new.path)

    def _texts(self, change: Change) -> tuple[bytes, bytes] | None:
        """The contents of both versions, or None if either is binary."""
        old = self.text_of(change.old)
        new = None if old is None else self.text_of(change.new)
        return None if old is None or new is None else (old, new)

    def text_of(self, version: Version) -> bytes | None:
        """A version's content, or None if it is binary."""
        is_binary = None
        if version.mode in (FILE, EXECUTABLE):
            is_binary = self._drivers.is_binary(version.path)
        if is_binary or (is_binary is None and version.size(self._blobs) > self._largest_text):
            return None
        data = version.read(self._blobs)
        return None if is_binary is None and looks_binary(data) else data

    def _compare(
        self, path: bytes, old: bytes, new: bytes
    ) -> tuple[list[bytes], list[bytes], list[Hunk]]:
        options = self.options
        if not options.layout.context:
            old, new = without_common_tail(old, new)
        before, after = split_lines(old), split_lines(new)
        algorithm = options.forced_algorithm or self._drivers.algorithm(path) or options.algorithm
        hunks = diff_lines(before, after, algorithm, indent_heuristic=options.indent_heuristic)
        return before, after, hunks
