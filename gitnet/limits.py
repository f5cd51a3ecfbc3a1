"""Bounds on what a server can make gitnet spend."""

from typing import Any, Self

from gitnet.errors import LimitExceeded, UsageError
from gitnet.records import field, record

MIB = 1 << 20
GIB = 1 << 30


def _limit(default: int, bounds: str) -> Any:
    return field(default=default, metadata={"bounds": bounds})


@record(frozen=True, kw_only=True)
class Limits:
    """Upper bounds on the memory, disk and work that a server can make a call use.

    Each field is also a flag: `max_pack_bytes` is `--max-pack-bytes`.
    """

    max_pack_bytes: int = _limit(128 * GIB, "the pack data of one call")
    max_objects: int = _limit(100_000_000, "the number of objects in a pack")
    max_object_bytes: int = _limit(4 * GIB, "the size of one object")
    max_metadata_bytes: int = _limit(64 * MIB, "the size of one commit, tree or tag")
    max_delta_bytes: int = _limit(GIB, "the memory for one delta, its base and its result")
    max_expansion: int = _limit(100_000, "the factor by which a pack expands")
    max_refs: int = _limit(1_000_000, "the number of refs")
    max_response_bytes: int = _limit(256 * MIB, "the size of an answer that is not a pack")
    max_redirects: int = _limit(20, "the number of redirects")
    max_tree_depth: int = _limit(2048, "the depth of a tree")
    max_checkout_files: int = _limit(2_000_000, "the number of paths in a checkout")
    max_checkout_bytes: int = _limit(64 * GIB, "the size of a checkout")
    max_submodules: int = _limit(5000, "the number of submodules")
    max_submodule_depth: int = _limit(10, "the nesting of submodules")

    @classmethod
    def untrusted(cls) -> Self:
        """Tight limits for URLs that strangers choose. A full clone of git/git fits them."""
        return cls(
            max_pack_bytes=GIB,
            max_objects=1_000_000,
            max_object_bytes=100 * MIB,
            max_metadata_bytes=2 * MIB,
            max_delta_bytes=64 * MIB,
            max_expansion=150,
            max_refs=50_000,
            max_response_bytes=16 * MIB,
            max_redirects=5,
            max_tree_depth=64,
            max_checkout_files=10_000,
            max_checkout_bytes=256 * MIB,
            max_submodules=20,
            max_submodule_depth=3,
        )

    def __post_init__(self) -> None:
        for name in Limits.__annotations__:
            value = getattr(self, name)
            if not isinstance(value, int) or not 0 <= value < 1 << 63:
                raise UsageError(f"{name} must be a whole number from 0 up, not {value!r}")


def check_limit(limits: Limits, name: str, amount: int, what: str = "") -> None:
    """Raise `LimitExceeded` if `amount` is over the limit `name`.

    `what` names the thing measured, where the limit's own description would not.
    """
    if amount > getattr(limits, name):
        raise limit_exceeded(limits, name, what)


def limit_exceeded(limits: Limits, name: str, what: str = "") -> LimitExceeded:
    what = what or Limits.__dataclass_fields__[name].metadata["bounds"]
    return LimitExceeded(
        f"{what} is over the limit of {getattr(limits, name):,}; "
        f"raise it with --{name.replace('_', '-')} or Limits({name}=...)"
    )
