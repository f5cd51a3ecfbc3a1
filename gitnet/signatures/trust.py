"""Decides whether the files of a commit may be written, by who signed it."""

from gitnet.errors import NotFound, UntrustedSignature
from gitnet.objects.typed import Tag
from gitnet.signatures.programs import Programs
from gitnet.signatures.verdict import Status, Trust
from gitnet.signatures.verifying import describe, read_signed, verify
from gitnet.store.git_dir import GitDir
from gitnet.store.replacements import read_replacements


def require_trusted(git_dir: GitDir, object_id: str) -> None:
    """Raise `UntrustedSignature` unless `git merge --verify-signatures` would take the commit.

    A tag stands for its commit, and its own signature does not count.
    """
    chain = _down_to_commit(git_dir, object_id)
    _require_one_trusted(git_dir, chain[-1:], Programs.of(git_dir))
    _refuse_replacements(git_dir, chain)


def require_trusted_tip(git_dir: GitDir, object_id: str, directory: str | None) -> None:
    """Like `require_trusted`, but a trusted signature on a tag vouches for its commit too.

    Relative paths in the settings start at `directory`, or with None at the current one.
    """
    chain = _down_to_commit(git_dir, object_id)
    _require_one_trusted(git_dir, chain, Programs(git_dir.config, git_dir.setup, directory))
    _refuse_replacements(git_dir, chain)


def _down_to_commit(git_dir: GitDir, object_id: str) -> list[str]:
    """The tags that lead from `object_id` to a commit, and then that commit."""
    objects, chain = git_dir.objects.unreplaced, [object_id]
    while (object_type := objects.type_of(chain[-1])) == "tag":
        chain.append(Tag.parse(objects.read_as("tag", chain[-1])).target)
    if object_type != "commit":
        raise NotFound(f"{chain[-1]} is a {object_type}, not a commit")
    return chain


def _require_one_trusted(git_dir: GitDir, chain: list[str], programs: Programs) -> None:
    findings, hints = [], []
    # Only the outermost tag is asked, so that a server cannot have programs run without end.
    for object_id in dict.fromkeys((chain[0], chain[-1])):
        verdict = verify(programs, read_signed(git_dir, object_id), Trust.MARGINAL)
        if verdict.status is Status.GOOD:
            return
        object_type = "commit" if object_id == chain[-1] else "tag"
        findings.append(describe(f"{object_type} {git_dir.objects.abbreviate(object_id)}", verdict))
        hints.append(verdict.hint)
    error = UntrustedSignature(", and ".join(findings))
    raise error.with_hint("; ".join(dict.fromkeys(filter(None, hints))))


def _refuse_replacements(git_dir: GitDir, chain: list[str]) -> None:
    """A checkout follows replace refs, and so could write files that nobody has signed."""
    objects = git_dir.objects.unreplaced
    for old, new in read_replacements(git_dir.refs, git_dir.config, git_dir.setup).items():
        if old in chain or (new in objects and objects.type_of(new) in ("tree", "blob")):
            raise UntrustedSignature(
                f"a replace ref stands in for {objects.abbreviate(old)}, and no signature covers it"
            ).with_hint("delete it, or set core.useReplaceRefs to false")
