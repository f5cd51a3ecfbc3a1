"""Resolves a revision such as `v1.0^{commit}~2:src` to an object id. See gitrevisions(7)."""

import os
import re

from gitnet.errors import NotFound
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.ids import is_hex
from gitnet.objects.links import tag_target
from gitnet.objects.refnames import expansions
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.trees import empty_tree, entry_at

_REVISION = lazy_regex(r"([^~^:]+)((?:\^\{[a-z]*\}|[~^][0-9]{0,18})*+)(?::(.*))?", re.DOTALL)
_STEP = lazy_regex(r"\^\{([a-z]*)\}|([~^])([0-9]*)")
_SHORTEST_ABBREVIATION = 4


def resolve_revision(git_dir: GitDir, revision: str) -> str:
    match = _REVISION.fullmatch(revision)
    object_id = _resolve_name(git_dir, match[1]) if match else None
    if match is None or object_id is None:
        raise NotFound(f"there is no revision '{revision}'")
    history = git_dir.history()
    for object_type, operator, digits in _STEP.findall(match[2]):
        if not operator:
            object_id = peel_to(history, object_id, object_type)
            continue
        object_id, number = peel_to(history, object_id, "commit"), int(digits or 1)
        steps, choice = (number, 0) if operator == "~" else (min(number, 1), number - 1)
        for _ in range(steps):
            parents = history[object_id].parents
            if choice >= len(parents):
                raise NotFound(f"there is no revision '{revision}': history ends before it")
            object_id = parents[choice]
    if match[3] is None:
        return object_id
    entry = entry_at(git_dir.objects, peel_to(history, object_id, "tree"), os.fsencode(match[3]))
    if entry is None:
        raise NotFound(f"there is no path '{match[3]}' in '{match[1]}{match[2]}'")
    return entry.id


def resolve_as(git_dir: GitDir, revision: str, object_type: str) -> str:
    """Resolve a revision and peel it to a type, as `<revision>^{<type>}` does."""
    return peel_to(git_dir.history(), resolve_revision(git_dir, revision), object_type)


def full_ref_name(git_dir: GitDir, short: str) -> str | None:
    return next((name for name in expansions(short) if git_dir.refs.get(name)), None)


def peel_to(history: History, start: str, wanted: str) -> str:
    """Follow tags, and a commit to its tree. An empty `wanted` means anything but a tag."""
    objects, object_id = history.objects, start
    if start == empty_tree(objects) and wanted in ("tree", "object", ""):
        return start  # git knows this one without storing it.
    while (object_type := objects.type_of(object_id)) != wanted and wanted != "object":
        if object_type == "tag":
            object_id = tag_target(objects.read_as("tag", object_id), objects.format.size)[0]
        elif object_type == "commit" and wanted == "tree":
            return history[object_id].tree
        elif wanted:
            raise NotFound(f"{start} is a {object_type}, not a {wanted}")
        else:
            break
    return object_id


def _resolve_name(git_dir: GitDir, name: str) -> str | None:
    digits = name.lower()
    if git_dir.format.is_id(digits):
        return digits
    if full_name := full_ref_name(git_dir, "HEAD" if name == "@" else name):
        return git_dir.refs.get(full_name)
    if not is_hex(digits) or len(digits) < _SHORTEST_ABBREVIATION:
        return None
    git_dir.objects.refresh()
    candidates = git_dir.objects.ids_with_prefix(digits)
    if len(candidates) > 1:
        raise NotFound(f"'{name}' is ambiguous: {len(candidates)} objects start with it")
    return next(iter(candidates), None)
