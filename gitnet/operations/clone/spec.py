"""What one clone is to make."""

from collections.abc import Callable, Collection

from gitnet.operations.clone.options import CloneOptions
from gitnet.records import record
from gitnet.sanitize import anonymized
from gitnet.store.git_dir import Location


@record(frozen=True, repr=False)
class CloneSpec:
    """The source, the place and the options of a clone."""

    url: str
    location: Location
    options: CloneOptions
    # For a submodule: the commit that its superproject records.
    detach_at: str | None = None
    # Whether the working tree is known to be empty. That of a submodule may not be.
    is_fresh: bool = True
    # Gets HEAD's commit, once the objects and the refs are stored.
    after_download: Callable[[str | None], None] | None = None
    # Gets the names at the top of the working tree, before any of them is written.
    before_first_checkout: Callable[[Collection[bytes]], None] | None = None

    @property
    def reflog_message(self) -> str:
        return f"clone: from {anonymized(self.url)}"
