"""Lists, creates and deletes tags."""

import os
import time
from collections.abc import Sequence

from gitnet.config.wildmatch import compile_glob
from gitnet.errors import Conflict, NotFound, UsageError
from gitnet.objects.refnames import TAGS, is_under_refs
from gitnet.objects.typed import Commit
from gitnet.repository.authoring import write_tag
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange

_LAST_SECOND_OF_9999 = 253402300799


def list_tags(git_dir: GitDir, patterns: Sequence[str]) -> list[str]:
    """The sorted names of the tags that match one of `patterns`, or of all."""
    globs = [compile_glob(os.fsencode(pattern), pathname=False) for pattern in patterns or ["*"]]
    names = sorted(os.fsencode(ref[len(TAGS) :]) for ref in git_dir.refs.starting_with(TAGS))
    return [os.fsdecode(name) for name in names if any(glob.fullmatch(name) for glob in globs)]


def find_tag(git_dir: GitDir, name: str) -> str:
    """The id that a tag's ref holds."""
    if (object_id := git_dir.refs.get(TAGS + name)) is None:
        raise NotFound(f"there is no tag '{name}'")
    return object_id


def create_tag(
    git_dir: GitDir, name: str, target: str, message: str | None, *, sign: bool | str, force: bool
) -> str | None:
    """Create a tag, annotated if it has a message. Returns the id that it has replaced, if any."""
    if name.startswith("-") or name == "HEAD" or not is_under_refs(TAGS + name):
        raise UsageError(f"'{name}' is not a valid tag name")
    if (old := git_dir.refs.get(TAGS + name)) and not force:
        raise Conflict(f"the tag '{name}' already exists; -f replaces it")
    reason = _reflog_message(git_dir, target)
    new = target if message is None else write_tag(git_dir, name, target, message, None, sign=sign)
    git_dir.ref_writer.apply(RefChange(TAGS + name, new, old, reason))
    return None if old == new else old


def delete_tag(git_dir: GitDir, name: str) -> str:
    """Delete a tag, and return the id that it had."""
    old = find_tag(git_dir, name)
    git_dir.ref_writer.apply(RefChange(TAGS + name, None), follow=False)
    return old


def _reflog_message(git_dir: GitDir, target: str) -> str:
    objects = git_dir.objects
    object_type = objects.type_of(target)
    about = "other tag object" if object_type == "tag" else f"{object_type} object"
    if object_type == "commit":
        commit = Commit.parse(objects.read_as("commit", target))
        moment = time.gmtime(min(commit.committer.time or 0, _LAST_SECOND_OF_9999))
        about = commit.message.lstrip("\n").partition("\n")[0] + time.strftime(", %Y-%m-%d", moment)
    action = git_dir.setup.environ.get("GIT_REFLOG_ACTION")
    return f"{action or f'tag: tagging {objects.abbreviate(target)}'} ({about})"
