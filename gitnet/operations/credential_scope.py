"""Chooses the host for the caller's credentials, in a call that names no remote."""

from gitnet.config.remotes import promisor_remotes
from gitnet.operations.lfs.endpoints import default_remote, last_fetched_url
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir


def with_default_credentials(session: Session, git_dir: GitDir) -> Session:
    """The session for a checkout or a lazy fetch.

    Its credentials go to the only promisor, or else to the default remote, or else to the URL that
    was last fetched from.
    """
    promisors = promisor_remotes(git_dir.config)
    remote = promisors[0] if len(promisors) == 1 else default_remote(git_dir, git_dir.branch())
    url = remote.url if remote else last_fetched_url(git_dir)
    return session.with_credentials_for(url, git_dir.config)
