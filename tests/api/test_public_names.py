"""What is exported can never be taken back."""

import gitnet

OPERATIONS = "Client checkout clone fetch ls_remote mirror pull push Limits Snapshot SshOptions"
RESULTS = """FetchResult MirrorResult PushResult RefUpdate RemoteRef Notice Progress ProgressEvent
RemoteMessage"""
TYPES = "Auth Change ProgressCallback DeadlineExceeded ObjectNotFetched"
LOCAL = "Repository Blob Commit FileChange Signature Tag Tree TreeEntry"
ERRORS = """GitnetError AuthenticationError ConfigError Conflict CorruptData LimitExceeded
NetworkError PolicyViolation
NotFound ProtocolError RepositoryNotFound StorageError UnsafeContent Unsupported UsageError"""


def test_the_public_names_are_exactly_these():
    assert sorted(gitnet.__all__) == sorted(
        f"{OPERATIONS} {RESULTS} {LOCAL} {ERRORS} {TYPES}".split()
    )
    assert all(hasattr(gitnet, name) for name in gitnet.__all__)
