"""What is exported can never be taken back."""

import inspect
import typing

import pytest

import gitnet

OPERATIONS = "Client checkout clone fetch ls_remote mirror pull push Limits Snapshot SshOptions"
RESULTS = """FetchResult MirrorResult PushResult RefUpdate RemoteRef Notice Progress ProgressEvent
RemoteMessage"""
TYPES = "Auth Change ProgressCallback DeadlineExceeded ObjectNotFetched"
LOCAL = "Repository Blob Commit FileChange Signature Tag Tree TreeEntry"
ERRORS = """GitnetError AuthenticationError ConfigError Conflict CorruptData LimitExceeded
NetworkError PolicyViolation UntrustedSignature MergeConflict
NotFound ProtocolError RepositoryNotFound StorageError UnsafeContent Unsupported UsageError"""


def test_the_public_names_are_exactly_these():
    assert sorted(gitnet.__all__) == sorted(
        f"{OPERATIONS} {RESULTS} {LOCAL} {ERRORS} {TYPES}".split()
    )
    assert all(hasattr(gitnet, name) for name in gitnet.__all__)


def annotated_parts(value):
    """A function, or a class with its constructor, its public methods and its properties."""
    if inspect.isfunction(value) or inspect.isclass(value):
        yield value
    if inspect.isclass(value):
        for name, member in inspect.getmembers(value):
            if not name.startswith("_") or name.endswith("__"):
                # A property has `fget`, a cached one `func`, and a class method `__func__`.
                inner = (getattr(member, slot, None) for slot in ("fget", "func", "__func__"))
                yield from filter(inspect.isfunction, (member, *inner))


@pytest.mark.parametrize("name", gitnet.__all__)
def test_the_type_hints_of_everything_public_resolve(name):
    for part in annotated_parts(getattr(gitnet, name)):
        for hint in typing.get_type_hints(part).values():
            for keywords in filter(typing.is_typeddict, typing.get_args(hint)):
                assert typing.get_type_hints(keywords)


def test_the_search_for_hints_finds_functions_and_methods():
    assert [*annotated_parts(gitnet.clone)] == [gitnet.clone]
    assert gitnet.Client.clone in annotated_parts(gitnet.Client)
    assert gitnet.FetchResult.rejected.fget in annotated_parts(gitnet.FetchResult)
    assert gitnet.Signature.parse.__func__ in annotated_parts(gitnet.Signature)
