"""Replace refs and grafts, which change how objects and history are read but not what is stored."""

import os
from collections.abc import Mapping

from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config
from gitnet.errors import CorruptData
from gitnet.objects.ids import ObjectFormat
from gitnet.store.files import read_if_present
from gitnet.store.refs import Refs

_LONGEST_CHAIN = 5


def read_replacements(refs: Refs, config: Config, setup: UserSetup) -> dict[str, str]:
    """Map the id of each replaced object to that of its replacement."""
    if "GIT_NO_REPLACE_OBJECTS" in setup.environ:
        return {}
    if not config.get_bool("core.useReplaceRefs", True):
        return {}
    base = setup.environ.get("GIT_REPLACE_REF_BASE", "refs/replace/")
    replacements = {}
    for name, replacement in refs.starting_with(base).items():
        replaced = name[len(base) :].rpartition("/")[2].lower()
        if refs.format.is_id(replaced):
            replacements[replaced] = replacement
        else:
            setup.warn(f"ignoring the replace ref '{name}', whose name is not an object id")
    return replacements


def follow_replacements(replacements: Mapping[str, str], object_id: str) -> str:
    current = object_id
    for _ in range(_LONGEST_CHAIN):
        if current not in replacements:
            return current
        current = replacements[current]
    raise CorruptData(f"the replace refs of {object_id} nest too deep, or lead in a circle")


def read_grafts(
    path: str, object_format: ObjectFormat, setup: UserSetup
) -> dict[str, tuple[str, ...]]:
    """Map each grafted commit to the parents that it is given."""
    grafts: dict[str, tuple[str, ...]] = {}
    for number, line in enumerate((read_if_present(path) or b"").splitlines(), 1):
        ids = os.fsdecode(line).lower().split()
        if not ids or ids[0].startswith("#"):
            continue
        if all(map(object_format.is_id, ids)):
            grafts.setdefault(ids[0], tuple(ids[1:]))
        else:
            setup.warn(f"ignoring line {number} of '{path}', which is not a list of commit ids")
    return grafts
