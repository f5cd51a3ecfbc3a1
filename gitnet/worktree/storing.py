"""The checks that a working file must pass before it is stored as a blob."""

import os
import re

from gitnet.errors import Conflict, Unsupported
from gitnet.store.git_dir import GitDir
from gitnet.worktree.conversion import Conversion, Source, source_of
from gitnet.worktree.encodings import decode, encode
from gitnet.worktree.line_endings import text_stats


def refuse_clean_filter(path: bytes, conversion: Conversion) -> None:
    """Refuse a file that needs a clean filter: one meant to be encrypted would be stored as is."""
    if conversion.needs_clean_filter:
        name = os.fsdecode(path)
        raise Unsupported(
            f"'{name}' must pass through the filter '{conversion.filter}' "
            f"(filter.{conversion.filter}.* in the config), and gitnet runs no filters; "
            "stage it with git add"
        )


def check_storable(
    git_dir: GitDir, path: bytes, conversion: Conversion, file: Source, staged: Source
) -> None:
    """Refuse content that git would not store, or would store differently."""
    refuse_clean_filter(path, conversion)
    if conversion.is_lfs:
        return
    name = os.fsdecode(path)
    if conversion.encoding:
        file = source_of(_decoded(git_dir, name, conversion.encoding, b"".join(file())))
    if conversion.text is False:
        return
    only_warns = (git_dir.config.get("core.safecrlf") or "").lower() == "warn"
    only_warns = only_warns or "core.safecrlf" not in git_dir.config
    if not (only_warns or git_dir.config.get_bool("core.safecrlf")):
        return
    if change := _change_of_line_endings(conversion, file, staged):
        if not only_warns:
            raise Conflict(f"{change} in '{name}', which core.safecrlf forbids")
        git_dir.setup.warn(f"{change} in '{name}' the next time that it is checked out")


def _decoded(git_dir: GitDir, name: str, encoding: str, data: bytes) -> bytes:
    try:
        text = decode(data, encoding)
    except LookupError:
        raise Unsupported(
            f"'{name}' has the working-tree-encoding {encoding}, which gitnet does not know"
        ) from None
    except ValueError as error:
        raise Conflict(
            f"'{name}' is not valid {encoding}, its working-tree-encoding: {error}"
        ) from None
    listed = git_dir.config.get("core.checkRoundtripEncoding")
    checked = re.split(r"[,\s]+", "SHIFT-JIS" if listed is None else listed.upper())
    if encoding.upper() in checked and encode(text, encoding) != data:
        raise Conflict(
            f"'{name}' would change on its way from {encoding} to UTF-8 and back "
            "(core.checkRoundtripEncoding)"
        )
    return text


def _change_of_line_endings(conversion: Conversion, file: Source, staged: Source) -> str | None:
    """What storing the file and checking it out again would do to it."""
    stats = text_stats(file())
    if conversion.text is None and stats.is_binary:
        return None
    if stats.crlf_count and not conversion.should_normalize(stats, staged):
        return None
    if not conversion.crlf:
        return "CRLF would be replaced by LF" if stats.crlf_count else None
    has_lone_lf = sum(piece.count(b"\n") for piece in file()) > stats.crlf_count
    return "LF would be replaced by CRLF" if has_lone_lf else None
