"""What a fetch from one remote is going to do, worked out from the refs on both sides."""

from gitnet.errors import Conflict, Unsupported
from gitnet.operations.fetch.ref_map import RefMap, Wanted
from gitnet.protocol.advertisement import RefListing, RemoteRef
from gitnet.records import field, record
from gitnet.remote.base import Remote
from gitnet.store.git_dir import GitDir


@record()
class FetchPlan:
    """The refs to fetch and to prune. The download fills in the last two fields."""

    # The remote's URL, as FETCH_HEAD has it.
    url: str
    listing: RefListing
    # Our refs as they were; a symbolic one is not followed.
    local: dict[str, str]
    wanted: list[Wanted]
    stale: list[str]
    # Tags that we lack, to be followed if what they point at turns out to be in the pack.
    tag_candidates: list[RemoteRef]
    followed_tags: list[Wanted] = field(default_factory=list)
    # The ids that are here with all that they reach.
    connected: set[str] = field(default_factory=set)

    @property
    def changed_tips(self) -> list[str]:
        """The ids of the wanted refs that differ from their local refs."""
        return [
            ref.id
            for ref, local, _, _ in self.wanted
            if not local or self.local.get(local) != ref.id
        ]


def plan_fetch(git_dir: GitDir, remote: Remote, ref_map: RefMap, listing: RefListing) -> FetchPlan:
    """Apply the refspecs to the server's refs. Nothing is changed."""
    refs, local = {ref.name: ref for ref in listing.refs}, git_dir.refs.raw_all()
    ours, theirs = git_dir.format, remote.capabilities.object_format
    if ours != theirs and (refs or "object-format" in remote.capabilities.values):
        raise Unsupported(f"this repository uses {ours.name}, and the server {theirs.name}")
    wanted = ref_map.wanted(refs)
    _refuse_checked_out(git_dir, wanted)

    # Tag following: a tag comes along if what it points at is here, or is being fetched.
    taken = local.keys() | {entry.local for entry in wanted if entry.local}
    tips = ref_map.matched_ids(refs) | {entry.ref.id for entry in wanted}
    candidates = []
    for tag in ref_map.tags_to_follow(refs.values(), taken):
        if {tag.id, tag.peeled} & tips or points_at_what_is_here(git_dir, tag):
            wanted.append(Wanted(tag, tag.name))
        else:
            candidates.append(tag)

    url = str(remote.url).rstrip("/").removesuffix(".git")
    return FetchPlan(url, listing, local, wanted, ref_map.stale(refs, local), candidates)


def points_at_what_is_here(git_dir: GitDir, tag: RemoteRef) -> bool:
    return (tag.peeled or tag.id) in git_dir.objects


def _refuse_checked_out(git_dir: GitDir, wanted: list[Wanted]) -> None:
    branches = git_dir.checked_out_branches()
    for _, local, _, _ in wanted:
        if local in branches:
            raise Conflict(
                f"refusing to fetch into '{local}', which is checked out at '{branches[local]}'"
            ).with_hint("pull it, without a colon")
