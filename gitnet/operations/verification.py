"""The step that `verify_signatures` adds before an operation writes or reads any file."""

from gitnet.errors import UntrustedSignature
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir


async def verify_tip(
    session: Session, git_dir: GitDir, tip: str | None, directory: str | None = None
) -> None:
    """Raise `UntrustedSignature` unless a trusted key has signed the commit or tag `tip`.

    Relative paths in the settings start at `directory`, or else at the current one.
    """
    if tip is None:
        raise UntrustedSignature("HEAD has no commit, so there is no signature to verify")
    await session.workers.load("signatures.trust")
    from gitnet.signatures.trust import require_trusted_tip

    await session.workers.run(require_trusted_tip, git_dir, tip, directory)
