"""Turns a blob into a working file, and back: `ident`, line endings, and the encoding."""

import os
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from gitnet.config.values import Config
from gitnet.objects.lfs_pointer import LARGEST_POINTER, Pointer
from gitnet.worktree.attributes import Attributes
from gitnet.worktree.encodings import decode, encode
from gitnet.worktree.line_endings import survey, with_crlf, with_lf

# Content that can be read more than once, in pieces.
Source: TypeAlias = Callable[[], Iterable[bytes]]

_EXPANDED_IDENT = re.compile(rb"\$Id:[^$\n]*+\$")
# One with a space inside belongs to another version control system.
_OUR_IDENT = re.compile(rb"\$Id(?::[^$\n]?[^$\n ]*+ ?)?\$")


class Conversion(NamedTuple):
    """`text` is None if the content decides."""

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

    def to_file(self, blob: Source, blob_id: str) -> Iterable[bytes]:
        """Only `ident` and an encoding hold the content whole."""
        if self.ident:
            blob = _held(_OUR_IDENT.sub(b"$Id: %s $" % blob_id.encode(), b"".join(blob())))
        if self.crlf and (self.text or not any(survey(blob()))):
            return with_crlf(blob())
        return blob()

    def encode(self, data: bytes) -> bytes:
        """Raises `ValueError` or `LookupError` if that cannot be done."""
        return encode(data, self.encoding or "UTF-8")

    def to_blob(self, file: Source, size: int, staged: Source) -> tuple[int, Iterable[bytes]]:
        """`staged` is the blob that the index has for this file, or nothing."""
        if self.is_lfs and size and (size > LARGEST_POINTER or not Pointer.parse(b"".join(file()))):
            pointer, before = Pointer.to(file()), next(iter(staged()), b"")
            # A pointer that was committed in another spelling, as with CRLF, keeps it.
            data = before if Pointer.parse(before) == pointer else pointer.serialize()
            return len(data), [data]
        if self.encoding:
            data = self._decode(b"".join(file()))
            size, file = len(data), _held(data)
        content = file()
        if self.text is not False and self.should_normalize(found := survey(file()), staged):
            size, content = size - found.crlf_count, with_lf(file())
        if not self.ident:
            return size, content
        data = _EXPANDED_IDENT.sub(b"$Id$", b"".join(content))
        return len(data), [data]

    def should_normalize(self, found: tuple[bool, int], staged: Source) -> bool:
        is_binary, crlf_count = found
        if self.text or is_binary or not crlf_count:
            return bool(self.text)
        # A file that was committed with CRLF keeps it.
        before = survey(staged())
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
        only_on_input = (config.get("core.autocrlf") or "").lower() == "input"
        autocrlf = not only_on_input and config.get_bool("core.autocrlf")
        eol = (config.get("core.eol") or "native").lower()
        eol_is_crlf = eol == "crlf" or (eol == "native" and os.linesep == "\r\n")
        self._crlf = autocrlf or (eol_is_crlf and not only_on_input)
        self._default = Conversion(None, autocrlf) if autocrlf or only_on_input else UNCHANGED

    def of(self, path: bytes) -> Conversion:
        found = self._attributes.of(path)
        if not found:
            return self._default
        settings = (found.get(name) for name in ("text", "crlf"))
        setting = next((one for one in settings if one in (True, False, "auto", "input")), None)
        eol = found.get("eol") if found.get("eol") in ("lf", "crlf") else None
        if setting is False or (setting is None and eol is None):
            endings = self._default if setting is None else UNCHANGED
        else:
            crlf = eol == "crlf" if eol else self._crlf and setting != "input"
            endings = Conversion(None if setting == "auto" else True, crlf)
        encoding, driver = found.get("working-tree-encoding"), found.get("filter")
        is_foreign = isinstance(encoding, str) and encoding.upper() not in ("", "UTF-8", "UTF8")
        return endings._replace(
            ident=found.get("ident") is True,
            encoding=str(encoding) if is_foreign else None,
            filter=driver if isinstance(driver, str) else None,
            needs_clean_filter=isinstance(driver, str) and self._has_clean_command(driver),
        )

    def _has_clean_command(self, driver: str) -> bool:
        config, section = self._config, f"filter.{driver}"
        has_command = config.get(f"{section}.clean") or config.get(f"{section}.process")
        return driver != "lfs" and (bool(has_command) or config.get_bool(f"{section}.required"))


def _held(data: bytes) -> Source:
    return lambda: (data,)
