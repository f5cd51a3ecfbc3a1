"""What a merge is to bring in, found from a revision or from FETCH_HEAD."""

import os
import re
from typing import NamedTuple

from gitnet.errors import Conflict
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.refnames import HEADS, REMOTES, TAGS
from gitnet.repository.unfinished import read_state
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import full_ref_name, resolve_revision

_NOUNS = {HEADS: "branch", TAGS: "tag", REMOTES: "remote-tracking branch"}
_ANCESTOR = lazy_regex(r"(.+?)(\^+|~[0-9]*)")


class MergeHead(NamedTuple):
    """What is to be merged: a commit or a tag, and its description for the message."""

    id: str
    description: str


def merge_head_named(git_dir: GitDir, revision: str) -> MergeHead:
    if revision == "FETCH_HEAD" and (heads := fetched_merge_heads(git_dir)):
        if len(heads) > 1:
            raise Conflict("FETCH_HEAD has several branches to merge, and gitnet merges only one")
        return heads[0]
    object_id, name = resolve_revision(git_dir, revision), full_ref_name(git_dir, revision)
    name = git_dir.refs.follow(name)[0] if name else ""
    noun = next((noun for prefix, noun in _NOUNS.items() if name.startswith(prefix)), None)
    ancestor = _ANCESTOR.fullmatch(revision)
    if not noun and ancestor and git_dir.refs.get(HEADS + ancestor[1]):
        part = "" if re.fullmatch("~0+", ancestor[2]) else " (early part)"
        return MergeHead(object_id, f"branch '{ancestor[1]}'{part}")
    noun = noun or ("tag" if git_dir.objects.type_of(object_id) == "tag" else "commit")
    return MergeHead(object_id, f"{noun} '{revision}'")


def fetched_merge_heads(git_dir: GitDir) -> list[MergeHead]:
    """What the last fetch has marked for merging."""
    rows = (line.split("\t", 2) for line in read_state(git_dir, "FETCH_HEAD").split("\n"))
    return [
        MergeHead(row[0], re.sub("^(?=')", "commit ", row[2]).removesuffix(" of ."))
        for row in rows
        if len(row) == 3 and not row[1] and git_dir.format.is_id(row[0])
    ]


def is_throwaway_tag(git_dir: GitDir, head: MergeHead) -> bool:
    """Whether it is an annotated tag that no ref here keeps, and so only a merge could record."""
    object_type, data = git_dir.objects.read(head.id)
    name = re.search(rb"^tag (.*)", data, re.MULTILINE) if object_type == "tag" else None
    return name is not None and git_dir.refs.get(TAGS + os.fsdecode(name[1])) != head.id
