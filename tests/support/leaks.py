"""What an operation may leave behind: open files, connections, locks and scratch files."""

import os
import socket
import stat
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from tests.support.git import fsck


def descriptors(is_kind):
    for name in os.listdir("/dev/fd"):
        with suppress(OSError):
            if is_kind(os.fstat(int(name)).st_mode):
                yield int(name)


def open_files():
    return set(descriptors(stat.S_ISREG))


def connections_to(url):
    count = 0
    for descriptor in descriptors(stat.S_ISSOCK):
        with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as s:
            count += s.getpeername() == ("127.0.0.1", urlsplit(url).port)
    return count


def assert_valid(repository):
    assert fsck(Path(repository)) == ""
    assert [*Path(repository).rglob("*.lock"), *Path(repository).glob(".git/gitnet/*")] == []
