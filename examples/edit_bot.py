"""A bot that edits one file, signs the commit, and rebases until its push gets through.

    python edit_bot.py URL DIRECTORY FILE TEXT

Its name and its key come from git's settings: user.name, user.email, gpg.format, user.signingKey.
"""

import asyncio
import sys

import gitnet

ATTEMPTS = 5


async def edit_and_push(url: str, directory: str, path: str, content: bytes) -> str:
    """Return the commit that has landed. Raises `MergeConflict` if somebody else was in the way."""
    async with gitnet.Client() as client:
        with await client.clone(url, directory) as repository:
            branch = repository.branch
            assert branch, "the server's HEAD is not on a branch"

            # Commit on a branch of the bot's own, and bring the files along.
            repository.refs.set("refs/heads/edit", "HEAD")
            await asyncio.to_thread(
                repository.commit_changes, "edit", {path: content}, f"Update {path}", sign=True
            )
            await client.checkout(repository, "edit")

            for _ in range(ATTEMPTS):
                result = await client.push(repository, "origin", f"edit:{branch}")
                if not result.rejected:
                    return repository.resolve("edit")
                # The branch has moved. A rebase makes a new commit, which needs a new signature.
                await client.pull(repository, "origin", branch, rebase=True, sign=True)
    raise gitnet.Conflict(f"the push was rejected {ATTEMPTS} times: {result.rejected[0].reason}")


if __name__ == "__main__":
    url, directory, path, text = sys.argv[1:]
    try:
        print(asyncio.run(edit_and_push(url, directory, path, text.encode())))
    except gitnet.GitnetError as error:
        sys.exit(f"error: {error}")
