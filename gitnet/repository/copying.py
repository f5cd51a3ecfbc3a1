"""Copies objects from one repository to another."""

from gitnet.errors import CorruptData, Unsupported
from gitnet.objects.links import links_of
from gitnet.store.connectivity import trusted_tips
from gitnet.store.git_dir import GitDir


def copy_objects(source: GitDir, target: GitDir, top: str, *, recursive: bool) -> None:
    """Copy the object `top`, and with `recursive` everything reachable from it."""
    if source.format != target.format:
        raise Unsupported(
            f"one repository uses {source.format.name}, the other {target.format.name}"
        )
    objects, shallow = source.objects.unreplaced, source.shallow()
    # Only the tips of refs are known to be here with everything that they reach.
    seen, pending = {top, *trusted_tips(target)}, [top]
    boundary = []
    with target.scratch:
        while pending:
            object_id = pending.pop()
            object_type = objects.type_of(object_id)
            is_new = object_id not in target.objects
            if not target.objects.freshen(object_id):
                size = objects.locate(object_id).size
                if (
                    target.objects.write_stream(object_type, size, objects.stream(object_id))
                    != object_id
                ):
                    raise CorruptData(f"the object {object_id} in '{source.common}' is damaged")
                if recursive and is_new and object_id in shallow:
                    boundary.append(object_id)
            if recursive and object_type != "blob":
                data = objects.read_as(object_type, object_id)
                links = links_of(
                    object_type, data, source.format.size, parents=object_id not in shallow
                )
                new = {linked for linked, _ in links} - seen
                seen |= new
                pending += new
        if boundary:
            target.update_shallow(boundary)
