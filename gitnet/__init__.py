"""An asyncio git client. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from gitnet.errors import (
    AuthenticationError,
    ConfigError,
    Conflict,
    CorruptData,
    DeadlineExceeded,
    GitnetError,
    LimitExceeded,
    MergeConflict,
    NetworkError,
    NotFound,
    ObjectNotFetched,
    PolicyViolation,
    ProtocolError,
    RepositoryNotFound,
    StorageError,
    UnsafeContent,
    Unsupported,
    UntrustedSignature,
    UsageError,
)
from gitnet.version import VERSION

if TYPE_CHECKING:
    from gitnet.api.client import Client
    from gitnet.api.functions import checkout, clone, fetch, ls_remote, mirror, pull, push
    from gitnet.api.snapshot import Snapshot
    from gitnet.limits import Limits
    from gitnet.objects.typed import Blob, Commit, FileChange, Signature, Tag, Tree, TreeEntry
    from gitnet.operations.results import FetchResult, MirrorResult, PushResult, RefUpdate
    from gitnet.progress import Notice, Progress, ProgressCallback, ProgressEvent, RemoteMessage
    from gitnet.protocol.advertisement import RemoteRef
    from gitnet.repository.repository import Repository
    from gitnet.repository.tree_editing import Change
    from gitnet.transport.context import Auth
    from gitnet.transport.ssh_options import SshOptions

__version__ = VERSION

__all__ = [
    "Auth",
    "AuthenticationError",
    "Blob",
    "Change",
    "Client",
    "Commit",
    "ConfigError",
    "Conflict",
    "CorruptData",
    "DeadlineExceeded",
    "FetchResult",
    "FileChange",
    "GitnetError",
    "LimitExceeded",
    "Limits",
    "MergeConflict",
    "MirrorResult",
    "NetworkError",
    "NotFound",
    "Notice",
    "ObjectNotFetched",
    "PolicyViolation",
    "Progress",
    "ProgressCallback",
    "ProgressEvent",
    "ProtocolError",
    "PushResult",
    "RefUpdate",
    "RemoteMessage",
    "RemoteRef",
    "Repository",
    "RepositoryNotFound",
    "Signature",
    "Snapshot",
    "SshOptions",
    "StorageError",
    "Tag",
    "Tree",
    "TreeEntry",
    "UnsafeContent",
    "Unsupported",
    "UntrustedSignature",
    "UsageError",
    "checkout",
    "clone",
    "fetch",
    "ls_remote",
    "mirror",
    "pull",
    "push",
]

# Imported on first use, so that local work never pays for httpx.
_HOMES = {
    "limits": ("Limits",),
    "objects.typed": ("Blob", "Commit", "FileChange", "Signature", "Tag", "Tree", "TreeEntry"),
    "api.client": ("Client",),
    "api.snapshot": ("Snapshot",),
    "api.functions": ("checkout", "clone", "fetch", "ls_remote", "mirror", "pull", "push"),
    "operations.results": ("FetchResult", "MirrorResult", "PushResult", "RefUpdate"),
    "progress": ("Notice", "Progress", "ProgressCallback", "ProgressEvent", "RemoteMessage"),
    "protocol.advertisement": ("RemoteRef",),
    "repository.repository": ("Repository",),
    "repository.tree_editing": ("Change",),
    "transport.context": ("Auth",),
    "transport.ssh_options": ("SshOptions",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"gitnet.{module}"), name)
        raise AttributeError(f"module 'gitnet' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
