"""Formats sizes, counts and lists of names for messages."""


def byte_size(count: float) -> str:
    if count < 1024:
        return f"{count:.0f} bytes"
    for unit in ("KiB", "MiB"):
        count /= 1024
        if count < 1024:
            return f"{count:.1f} {unit}"
    return f"{count / 1024:.2f} GiB"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Format a count with its noun, as in `1 file` or `2,000 files`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: list[str], most: int = 10) -> str:
    """List names for a message, without letting thousands of them flood it."""
    listed = ", ".join(f"'{name}'" for name in names[:most])
    return listed if len(names) <= most else f"{listed} and {len(names) - most:,} more"
