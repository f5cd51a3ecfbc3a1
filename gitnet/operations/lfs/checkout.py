"""Gets the LFS objects that a checkout is about to write."""

import os
from collections.abc import Mapping

from gitnet.config.remotes import RemoteConfig
from gitnet.errors import GitnetError
from gitnet.objects.lfs_pointer import Pointer
from gitnet.objects.refnames import HEADS
from gitnet.operations.lfs.endpoints import remotes_to_ask
from gitnet.operations.lfs.failures import combined, describe
from gitnet.operations.lfs.fetch import fetch_lfs, missing_locally
from gitnet.operations.lfs.settings import LfsSettings
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir


class CheckoutFetch:
    """Fetches the LFS objects of one checkout, and remembers the files that it failed for."""

    def __init__(self, session: Session, git_dir: GitDir, settings: LfsSettings) -> None:
        self._session = session
        self._git_dir = git_dir
        self._settings = settings
        self.failures: dict[bytes, GitnetError] = {}

    async def run(
        self,
        pointers: Mapping[bytes, Pointer],
        commit: str,
        remote: RemoteConfig | None,
        is_clone: bool,
    ) -> None:
        git_dir, settings, run = self._git_dir, self._settings, self._session.workers.run
        lacking = await run(missing_locally, git_dir, pointers.values())
        if not lacking:
            return
        branch = await run(self._branch, is_clone)
        ref = branch and (git_dir.config.get(f"branch.{branch}.merge") or HEADS + branch)
        remotes = await run(remotes_to_ask, git_dir, settings.config, commit, branch, remote)
        failed = await fetch_lfs(self._session, git_dir, settings, remotes, lacking, ref)
        self.failures = {
            path: failed[pointer] for path, pointer in sorted(pointers.items()) if pointer in failed
        }

    def error(self) -> GitnetError:
        return combined(self._named())

    def warn(self) -> None:
        self._session.reporter.warn(f"{describe(self._named())}; pointers are left instead")

    def _named(self) -> dict[str, GitnetError]:
        return {f"'{os.fsdecode(path)}'": error for path, error in self.failures.items()}

    def _branch(self, is_clone: bool) -> str | None:
        if is_clone:
            # HEAD is written last, but the config already names the branch.
            return next(iter(self._git_dir.own_config.subsections("branch")), None)
        return self._git_dir.branch()
