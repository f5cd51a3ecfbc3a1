"""Convert between a blob and its working file. See "Effects" in gitattributes(5).

    checkout    blob -> expand $Id$ -> LF to CRLF -> working-tree-encoding -> file
    add         file -> UTF-8 -> CRLF to LF -> collapse $Id$ -> blob

An LFS file is stored as a pointer instead. No other filter is ever run.
"""

import os
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from gitnet.config.values import Config
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer
from gitnet.worktree.attributes import Attributes, Value
from gitnet.worktree.encodings import decode, encode
from gitnet.worktree.line_endings import text_stats, with_crlf, with_lf

# Content that can be read more than once, in pieces.
Source: TypeAlias = Callable[[], Iterable[bytes]]

_EXPANDED_IDENT = lazy_regex(rb"\$Id:[^$\n]*+\$")
# One with a space inside belongs to another version control system.
_OUR_IDENT = lazy_regex(rb"\$Id(?::[^$\n]?[^$\n ]*+ ?)?\$")


class Conversion(NamedTuple):
    """The conversions that apply to one path.

    `text` says whether line endings are normalized, and is None for `text=auto`, where the content
    decides. `crlf` says whether the working file gets CRLF.
    """

    text: bool | None = False
    crlf: bool = False
    ident: bool = False
    encoding: str | None = None
    filter: str | None = None
    # Whether git would run a command to make the blob, or fail for want of one.
    needs_clean_filter: bool = False

    @property
    def is_lfs(self) -> bool:
        return self.filter == "lfs"

    @property
    def needs_whole_content(self) -> bool:
        return self.ident or self.encoding is not None

    @property
    def keeps_blob(self) -> bool:
        """Whether the working file has the very bytes of the blob, unless LFS replaces them."""
        return not (self.crlf or self.ident or self.encoding)

    def to_file(self, blob: Source, blob_id: str) -> Iterable[bytes]:
        """Return the working file's content in chunks, before any `encode`.

        Only `ident` needs the whole content in memory.
        """
        if self.ident:
            blob = source_of(_OUR_IDENT.sub(b"$Id: %s $" % blob_id.encode(), b"".join(blob())))
        if self.crlf and (self.text or not any(text_stats(blob()))):
            return with_crlf(blob())
        return blob()

    def encode(self, data: bytes) -> bytes:
        """Apply the working-tree-encoding. Raises `ValueError` or `LookupError` on failure."""
        return encode(data, self.encoding or "UTF-8")

    def to_blob(self, file: Source, size: int, staged: Source) -> tuple[int, Iterable[bytes]]:
        """Return the size and the chunks of the blob for a working file.

        `staged` is the blob that the index has for this file, or is empty.
        """
        if self.is_lfs and size and (size > LARGEST_POINTER or not Pointer.parse(b"".join(file()))):
            pointer, before = Pointer.to(file()), next(iter(staged()), b"")
            # A pointer that was committed in another spelling, as with CRLF, keeps it.
            data = before if Pointer.parse(before) == pointer else pointer.serialize()
            return len(data), [data]
        if self.encoding:
            data = self._decode(b"".join(file()))
            size, file = len(data), source_of(data)
        content = file()
        if self.text is not False and self.should_normalize(stats := text_stats(file()), staged):
            size, content = size - stats.crlf_count, with_lf(file())
        if not self.ident:
            return size, content
        data = _EXPANDED_IDENT.sub(b"$Id$", b"".join(content))
        return len(data), [data]

    def should_normalize(self, stats: tuple[bool, int], staged: Source) -> bool:
        """Whether CRLF becomes LF when a file with these statistics is stored."""
        is_binary, crlf_count = stats
        if self.text or is_binary or not crlf_count:
            return bool(self.text)
        # A file that was committed with CRLF keeps it.
        before = text_stats(staged())
        return before.is_binary or not before.crlf_count

    def _decode(self, data: bytes) -> bytes:
        try:
            return decode(data, self.encoding or "UTF-8")
        except (ValueError, LookupError):
            return data  # It could not be encoded on its way out either.


UNCHANGED = Conversion()


class Conversions:
    """Finds the conversion of each path, from its attributes and the config."""

    def __init__(self, config: Config, attributes: Attributes) -> None:
        self._attributes = attributes
        self._config = config
        self._known: dict[tuple[tuple[str, Value], ...], Conversion] = {}
        only_on_input = (config.get("core.autocrlf") or "").lower() == "input"
        autocrlf = not only_on_input and config.get_bool("core.autocrlf")
        eol = (config.get("core.eol") or "native").lower()
        eol_is_crlf = eol == "crlf" or (eol == "native" and os.linesep == "\r\n")
        self._crlf = autocrlf or (eol_is_crlf and not only_on_input)
        self._default = Conversion(None, autocrlf) if autocrlf or only_on_input else UNCHANGED

    def of(self, path: bytes) -> Conversion:
        """Return the conversion for `path`."""
        attributes = self._attributes.of(path)
        if not attributes:
            return self._default
        key = tuple(attributes.items())
        if key not in self._known:
            self._known[key] = self._from_attributes(attributes)
        return self._known[key]

    def _from_attributes(self, attributes: dict[str, Value]) -> Conversion:
        settings = (attributes.get(name) for name in ("text", "crlf"))
        setting = next(
            (value for value in settings if value in (True, False, "auto", "input")), None
        )
        eol = attributes.get("eol") if attributes.get("eol") in ("lf", "crlf") else None
        if setting is False or (setting is None and eol is None):
            endings = self._default if setting is None else UNCHANGED
        else:
            crlf = eol == "crlf" if eol else self._crlf and setting != "input"
            endings = Conversion(None if setting == "auto" else True, crlf)
        encoding, driver = attributes.get("working-tree-encoding"), attributes.get("filter")
        needs_encoding = isinstance(encoding, str) and encoding.upper() not in ("", "UTF-8", "UTF8")
        return endings._replace(
            ident=attributes.get("ident") is True,
            encoding=str(encoding) if needs_encoding else None,
            filter=driver if isinstance(driver, str) else None,
            needs_clean_filter=isinstance(driver, str) and self._has_clean_command(driver),
        )

    def _has_clean_command(self, driver: str) -> bool:
        config, section = self._config, f"filter.{driver}"
        has_command = config.get(f"{section}.clean") or config.get(f"{section}.process")
        return driver != "lfs" and (bool(has_command) or config.get_bool(f"{section}.required"))


def source_of(data: bytes) -> Source:
    """Wrap bytes that are already in memory as a `Source`."""
    return lambda: (data,)
