"""The records of reflog entries. Their keys put a ref's newest entry first."""

import os
import re

from gitnet.objects.ids import ObjectFormat
from gitnet.pack.entry import offset_varint, read_offset_varint
from gitnet.store.reflog import LogEntry
from gitnet.store.reftable.blocks import Record, read_text, with_length

_ENTRY = 1
_LAST_UPDATE_INDEX = (1 << 64) - 1
_IDENTITY = re.compile(rb"(.*?) ?<(.*)> ([0-9]+) ([+-][0-9]{4})", re.DOTALL)


def log_prefix(name: str) -> bytes:
    """What the keys of a ref's entries start with."""
    return os.fsencode(name) + b"\0"


def log_record(
    name: str, update_index: int, ids: tuple[str, str], identity: str, message: bytes
) -> Record:
    """The record of a change between two ids. With two zero ids, it marks that a log exists."""
    match = _IDENTITY.fullmatch(os.fsencode(identity))
    assert match, identity
    person, email, seconds, zone = match.groups()
    parts = [
        bytes.fromhex("".join(ids)),
        with_length(person),
        with_length(email),
        offset_varint(int(seconds)),
        # The specification says minutes, but git writes and reads +0530 as the number 530.
        int(zone).to_bytes(2, signed=True),
        with_length(message + b"\n"),
    ]
    key = log_prefix(name) + (_LAST_UPDATE_INDEX - update_index).to_bytes(8)
    return key, _ENTRY, 0, b"".join(parts)


def log_entry(record: Record, object_format: ObjectFormat) -> LogEntry:
    value, size = record[3], object_format.size
    _, position = read_text(value, 2 * size)
    _, position = read_text(value, position)
    seconds, position = read_offset_varint(value, position)
    message = os.fsdecode(read_text(value, position + 2)[0]).removesuffix("\n")
    return LogEntry(value[:size].hex(), value[size : 2 * size].hex(), seconds, message)
