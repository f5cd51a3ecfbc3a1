"""Writes the patch of a file with several parents. See "Combined diff format" in git-diff(1)."""

from collections.abc import Iterator, Sequence

from gitnet.diff.changes import Change
from gitnet.diff.combined import Combined
from gitnet.diff.lines import diff_lines, split_lines
from gitnet.diff.unified import without_common_tail
from gitnet.repository.patches import Differ


def combined_patch(
    differ: Differ, changes: Sequence[Change], *, is_working_file: bool = False
) -> Iterator[bytes]:
    """Yield the patch for the changes that lead from each parent to one file.

    There is none for a committed file that took each of its changes from some parent.
    """
    result, parents = changes[0].new, [change.old for change in changes]
    differ.warn_of_programs(changes[0])
    texts = [text for text in map(differ.text_of, (result, *parents)) if text is not None]
    if len(texts) <= len(parents):
        yield from _header(differ, changes, is_working_file)
        yield b"Binary files differ\n"
        return
    hunks = list(_hunks(differ, texts[0], texts[1:])) if result.mode else []
    if hunks or is_working_file or any(parent.mode != result.mode for parent in parents):
        yield from _header(differ, changes, is_working_file)
        old, new = (differ.quote(prefix + result.path) for prefix in differ.options.prefixes)
        yield b"--- %s\n" % (old if any(parent.mode for parent in parents) else b"/dev/null")
        yield b"+++ %s\n" % (new if result.mode else b"/dev/null")
        yield from hunks


def _header(differ: Differ, changes: Sequence[Change], is_working_file: bool) -> Iterator[bytes]:
    result, parents = changes[0].new, [change.old for change in changes]
    yield b"diff --cc %s\n" % differ.quote(result.path)
    ids = b",".join(differ.shown_id(parent.id) for parent in parents)
    yield b"index %s..%s\n" % (ids, differ.shown_id("" if is_working_file else result.id))
    modes = b",".join(b"%06o" % parent.mode for parent in parents)
    if not result.mode:
        yield b"deleted file mode %s\n" % modes
    elif not any(parent.mode for parent in parents):
        yield b"new file mode %06o\n" % result.mode
    elif any(parent.mode != result.mode for parent in parents):
        yield b"mode %s..%06o\n" % (modes, result.mode)


def _hunks(differ: Differ, result: bytes, parents: Sequence[bytes]) -> Iterator[bytes]:
    options = differ.options
    algorithm = options.forced_algorithm or options.algorithm
    combined = Combined(split_lines(result), options.layout.context)
    for parent in parents:
        old, new = map(split_lines, without_common_tail(parent, result))
        hunks = diff_lines(old, new, algorithm, indent_heuristic=options.indent_heuristic)
        combined.add_parent(old, hunks)
    return combined.hunks()
