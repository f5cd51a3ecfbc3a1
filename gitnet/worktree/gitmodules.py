"""Parse `.gitmodules`, which is untrusted input. See gitmodules(5)."""

import os
import re
from typing import NamedTuple

from gitnet.errors import UnsafeContent
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.parents import parents_of
from gitnet.objects.tree import GITLINK
from gitnet.sanitize import without_secrets
from gitnet.worktree.control_files import config_in
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.index import SKIP_WORKTREE

_UNSAFE_NAME = lazy_regex(r"(?:\A|[/\\])\.{0,2}(?:\Z|[/\\])|[\x00-\x1f\x7f]")
_RELATIVE = ("./", "../")


class Submodule(NamedTuple):
    """A submodule as `.gitmodules` and the index describe it."""

    name: str
    path: str
    url: str
    commit: str
    shallow: bool


def checked_out_submodules(files: WorkingFiles) -> list[Submodule]:
    """Return the submodules that have a gitlink in the index, inside any sparse checkout."""
    index = files.index.entries
    config = config_in(files.git_dir.objects, index.get(b".gitmodules"), ".gitmodules")
    by_path: dict[bytes, Submodule] = {}
    for name in config.subsections("submodule"):
        path, url, update = (
            config.get(f"submodule.{name}.{key}") or "" for key in ("path", "url", "update")
        )
        entry = index.get(os.fsencode(path))
        if entry is None or entry.mode != GITLINK or entry.flags & SKIP_WORKTREE:
            continue
        if _UNSAFE_NAME.search(name):
            raise UnsafeContent(f"the submodule name '{name}' is not safe")
        if path.startswith("-") or not files.is_real_directory(entry.path):
            raise UnsafeContent(f"the submodule path '{path}' is not a plain directory")
        if update.startswith("!"):
            raise UnsafeContent(f"the submodule '{name}' asks to run a command")
        if (files.git_dir.config.get(f"submodule.{name}.update") or update) != "none":
            shallow = config.get_bool(f"submodule.{name}.shallow")
            by_path[entry.path] = Submodule(name, path, url, entry.id, shallow)
    _refuse_nested_names([submodule.name for submodule in by_path.values()])
    return list(by_path.values())


def resolve_url(url: str, superproject: str) -> str:
    """Resolve a relative submodule URL against the superproject's. It cannot change the host."""
    if not url.startswith(_RELATIVE):
        return url
    host, path = re.split(
        r"(?<![:/])(?=/)|(?<=:)(?![/\d])|\Z", without_secrets(superproject), maxsplit=1
    )
    rest, path = url, path.rstrip("/")
    while rest.startswith(_RELATIVE):
        step, _, rest = rest.partition("/")
        if step == "..":
            if not path:
                raise UnsafeContent(f"the submodule URL '{url}' leads out of its host")
            path = path.rpartition("/")[0]
    return (host + path + ("" if host.endswith(":") and not path else "/") + rest).rstrip("/")


def _refuse_nested_names(names: list[str]) -> None:
    """Refuse names that would put one git directory inside another, on any file system."""
    folded = [os.fsencode(name.casefold().replace("\\", "/")) for name in names]
    seen: set[bytes] = set()
    for key, name in sorted(zip(folded, names, strict=True)):
        if not seen.isdisjoint([key, *parents_of(key)]):
            raise UnsafeContent(f"the submodule '{name}' would be stored inside another")
        seen.add(key)
