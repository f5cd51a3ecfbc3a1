"""Every failure is one of these.

GitnetError
├── UsageError            an argument is wrong (also a ValueError)
├── AuthenticationError   the server wants credentials, or refused those given
├── RepositoryNotFound    there is no repository at that URL or path
├── NetworkError          the connection failed; worth another try
│   └── DeadlineExceeded  the call has taken longer than its deadline
├── ProtocolError         the server refused, or does not speak smart HTTP
├── CorruptData           a pack, object, index or ref is damaged or incomplete
│   └── UnsafeContent     a tree or submodule would write where it must not
├── LimitExceeded         one of the `Limits` was passed
├── PolicyViolation       `allow_hosts` or `public_only` forbids the host
├── UntrustedSignature    no trusted key has signed the commit
├── NotFound              no such ref, object or path (also a KeyError)
│   └── ObjectNotFetched  a partial clone has left it on the server
├── Conflict              something is in the way: a file, an edit, a lock, another history
│   └── MergeConflict     both sides have changed the same files
├── ConfigError           a config file or value cannot be used
├── Unsupported           the repository or server lacks, or needs, a feature
└── StorageError          the file system refused: a full disk, a permission
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from gitnet.sanitize import printable


class GitnetError(Exception):
    """The base of every error that gitnet raises. Its message reads `context: cause; hint`."""

    # What was being done, such as "in the submodule 'lib'".
    context: str | None = None
    # What the user can do about it.
    hint: str | None = None
    # The repository that was being talked to, without credentials.
    url: str | None = None
    # The seconds that the server asks to be left alone for.
    retry_after: float | None = None
    # The HTTP status that it stands for, if any.
    status: int | None = None
    # If a fetch or a pull failed after it had fetched: the `FetchResult` of what did change.
    fetch_result: Any = None
    # If a push failed after it had updated or rejected refs: their `PushResult`.
    push_result: Any = None

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.cause = str(args[0]) if args else ""

    def __str__(self) -> str:
        # Messages quote servers and file names, and end up in terminals and logs.
        return printable(str(self.args[0])) if self.args else ""

    def with_context(self, context: str) -> Self:
        """Put `context` before any that the error has, and return the error."""
        self.context = ": ".join(filter(None, (context, self.context)))
        return self._with_new_message()

    def with_hint(self, hint: str) -> Self:
        """Add `hint` after any that the error has, and return the error."""
        self.hint = "; ".join(filter(None, (self.hint, hint)))
        return self._with_new_message()

    def with_cause(self, cause: str) -> Self:
        """Replace the cause, and return the error."""
        self.cause = cause
        return self._with_new_message()

    def redacted(self, hide: Callable[[str], str]) -> Self:
        """Pass each part of the message through `hide`, and return the error."""
        self.context, self.hint = self.context and hide(self.context), self.hint and hide(self.hint)
        return self.with_cause(hide(self.cause))

    def _with_new_message(self) -> Self:
        start = ": ".join(filter(None, (self.context, self.cause)))
        self.args = ("; ".join(filter(None, (start, self.hint))),)
        return self


class UsageError(GitnetError, ValueError):
    """An argument is wrong."""


class AuthenticationError(GitnetError):
    """The server wants credentials, or refused those given."""


class RepositoryNotFound(GitnetError):
    """There is no repository at that URL or path."""


class NetworkError(GitnetError):
    """The connection failed. Another try may succeed."""


class DeadlineExceeded(NetworkError):
    """The call has taken longer than its `deadline`."""


class ProtocolError(GitnetError):
    """The server refused the request, or does not speak git's smart HTTP."""


class CorruptData(GitnetError):
    """A pack, object, index or ref is damaged or incomplete."""


class UnsafeContent(CorruptData):
    """A tree or submodule would write where it must not."""


class LimitExceeded(GitnetError):
    """One of the `Limits` was passed."""


class PolicyViolation(GitnetError):
    """`allow_hosts` or `public_only` forbids a host, or cannot be enforced for it."""


class UntrustedSignature(GitnetError):
    """`verify_signatures` found a signature that is missing, bad, or by a key not trusted."""


class NotFound(GitnetError, KeyError):
    """There is no such ref, object or path."""


class ObjectNotFetched(NotFound):
    """A partial clone lacks the object. `Client.fetch_objects` gets it from the server."""

    # The id of the object.
    id: str | None = None


class Conflict(GitnetError):
    """Something is in the way: a file, an edit, a lock or another history."""


class MergeConflict(Conflict):
    """A merge or a rebase is not clean. It has changed no ref, index or working file."""

    # The paths that are in conflict.
    paths: tuple[str, ...] = ()


class ConfigError(GitnetError):
    """A config file or value cannot be used."""


class Unsupported(GitnetError):
    """The repository needs a feature that gitnet lacks, or the server lacks one that was needed."""


class StorageError(GitnetError):
    """The file system refused."""


def kind_of(error: GitnetError) -> str:
    """The name of the error's public class."""
    return next(cls.__name__ for cls in type(error).__mro__ if cls.__module__ == __name__)


@contextmanager
def translating_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        path = error.filename2 or error.filename
        place = f"'{os.fsdecode(path)}'" if isinstance(path, str | bytes | os.PathLike) else "disk"
        if path is None and isinstance(error, FileNotFoundError):
            place = "the current directory"  # Only the call that asks for it names no path.
        raise StorageError(f"{place}: {error.strerror or error}") from error
    except MemoryError:
        raise LimitExceeded("out of memory; lower the limits, or allow more memory") from None
