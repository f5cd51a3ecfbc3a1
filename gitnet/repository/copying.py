"""Copies objects from one repository to another."""

from gitnet.errors import CorruptData, Unsupported
from gitnet.objects.links import links_of
from gitnet.store.connectivity import trusted_tips
from gitnet.store.git_dir import GitDir


def copy_objects(source: GitDir, target: GitDir, top: str, *, recursive: bool) -> None:
    if source.format != target.format:
        raise Unsupported(
            f"one repository uses {source.format.name}, the other {target.format.name}"
        )
    objects, shallow = source.objects.unreplaced, source.shallow()
    # Only what a ref vouches for is known to be here with all that it reaches.
    seen, pending = {top, *trusted_tips(target)}, [top]
    boundary = []
    with target.scratch:
        while pending:
            object_id = pending.pop()
            kind = objects.type_of(object_id)
            is_new = object_id not in target.objects
            if not target.objects.freshen(object_id):
                size = objects.locate(object_id).size
                if target.objects.write_stream(kind, size, objects.stream(object_id)) != object_id:
                    raise CorruptData(f"the object {object_id} in '{source.common}' is damaged")
                if recursive and is_new and object_id in shallow:
                    boundary.append(object_id)
            if recursive and kind != "blob":
                data = objects.read_as(kind, object_id)
                links = links_of(kind, data, source.format.size, parents=object_id not in shallow)
                new = {linked for linked, _ in links} - seen
                seen |= new
                pending += new
        if boundary:
            target.update_shallow(boundary)
