"""Works out which branch a server's HEAD is on."""

from collections.abc import Mapping

from gitnet.config.values import Config
from gitnet.objects.refnames import HEADS
from gitnet.protocol.advertisement import RemoteRef
from gitnet.store.creation import default_branch


def guess_head_branch(refs: Mapping[str, RemoteRef], config: Config) -> RemoteRef | None:
    """The branch that HEAD names. If the server does not say, the likeliest one at that commit."""
    head = refs.get("HEAD")
    if head is None:
        return None
    if head.target:
        return refs.get(head.target) if head.target.startswith(HEADS) else None
    names = (HEADS + default_branch(config), HEADS + "master", *refs)
    branches = (refs[name] for name in names if name in refs and name.startswith(HEADS))
    return next((branch for branch in branches if branch.id == head.id), None)
