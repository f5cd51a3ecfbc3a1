"""Writes the commit of a merge, with the message that git would give it."""

import os
import re

from gitnet.config.wildmatch import compile_glob
from gitnet.errors import Conflict
from gitnet.merge.commits import merge_commits
from gitnet.objects.typed import Tag
from gitnet.repository.authoring import write_commit
from gitnet.repository.committing import clean_message
from gitnet.repository.merge_head import MergeHead
from gitnet.repository.merging import merge_settings, refuse_local_changes, refuse_unrelated
from gitnet.store.git_dir import GitDir

_SIGNATURE = re.compile(r"^-----BEGIN (?:PGP|SSH|SIGNED) (?:SIGNATURE|MESSAGE)-----", re.MULTILINE)


def write_merge(
    git_dir: GitDir,
    parents: tuple[str, str],
    head: MergeHead,
    *,
    message: str | None,
    sign: bool | str | None,
    allow_unrelated: bool,
) -> str:
    """Store the merge of two commits, the second of which is `head`'s, and return its id."""
    history = git_dir.history()
    if not allow_unrelated:
        refuse_unrelated(history, *parents)
    settings = merge_settings(git_dir, plumbing=False)
    merged = merge_commits(history, *parents, ("HEAD", head.description), settings)
    tree = merged.clean_tree()
    refuse_local_changes(git_dir, tree, also_unstaged=False)
    tag = _tag_of(git_dir, head)
    note, *signature = _SIGNATURE.split(tag.message if tag else "")
    text = f"{_title(git_dir, head)}\n\n{note}".rstrip("\n") if message is None else message
    if not (text := clean_message(git_dir.config, text)).strip():
        raise Conflict("the commit message is empty")
    headers = [("mergetag", tag.serialize().removesuffix(b"\n"))] if tag and signature else []
    return write_commit(git_dir, tree, parents, text, extra_headers=headers, sign=sign)


def _tag_of(git_dir: GitDir, head: MergeHead) -> Tag | None:
    object_type, data = git_dir.objects.read(head.id)
    return Tag.parse(data) if object_type == "tag" else None


def _title(git_dir: GitDir, head: MergeHead) -> str:
    """It names the current branch too, unless `merge.suppressDest` matches that."""
    branch, patterns = git_dir.branch() or "HEAD", list[str]()
    for pattern in git_dir.config.get_all("merge.suppressDest") or ["main", "master"]:
        patterns = [*patterns, pattern] if pattern else []
    is_suppressed = any(
        compile_glob(os.fsencode(pattern)).fullmatch(os.fsencode(branch)) for pattern in patterns
    )
    return f"Merge {head.description}" + ("" if is_suppressed else f" into {branch}")
