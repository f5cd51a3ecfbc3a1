"""Writes commits and tags, and moves a ref to what was written."""

import os
import re
from collections.abc import Sequence
from typing import Literal

from gitnet.config.identity import identity, now, without_delimiters
from gitnet.config.values import Config
from gitnet.errors import ConfigError, NotFound, UsageError
from gitnet.objects.refnames import HEADS, TAGS, is_under_refs
from gitnet.objects.typed import Commit, Signature, Tag
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange


def write_commit(
    git_dir: GitDir,
    tree: str,
    parents: Sequence[str],
    message: str,
    author: Signature | None = None,
    committer: Signature | None = None,
    *,
    picked_author: bytes | None = None,
    encoding: bytes | None = None,
    extra_headers: Sequence[tuple[str, bytes]] = (),
    sign: bool | str | None = False,
) -> str:
    """Store a commit, and return its id.

    `picked_author` is the author line of a cherry-picked commit, which is kept as it is.
    `encoding` is written in place of `i18n.commitEncoding`. A value in `extra_headers` has no
    final newline. `sign` is a key, True for the configured one, or None to follow `commit.gpgSign`.
    """
    headers = [
        ("tree", tree.encode()),
        *(("parent", parent.encode()) for parent in dict.fromkeys(parents)),
    ]
    headers.append(("author", picked_author or _identity_line(git_dir, "author", author)))
    headers.append(("committer", _identity_line(git_dir, "committer", committer or author)))
    encoding = encoding or os.fsencode(git_dir.config.get("i18n.commitEncoding") or "")
    if encoding and encoding.upper() not in (b"UTF-8", b"UTF8"):
        headers.append(("encoding", encoding.replace(b"\n", b" ")))
    commit = Commit((*headers, *extra_headers), _body(message))
    if _is_to_be_signed(git_dir.config, sign, "commit.gpgSign"):
        from gitnet.signatures.programs import Programs
        from gitnet.signatures.signing import sign_commit

        try:
            commit = sign_commit(Programs.of(git_dir), commit, git_dir.format, _key(sign))
        except ConfigError as error:
            if sign is None:
                error.with_hint("commit.gpgSign asks for a signature")
            raise
    return git_dir.objects.write("commit", commit.serialize())


def write_tag(
    git_dir: GitDir,
    name: str,
    target: str,
    message: str,
    tagger: Signature | None,
    *,
    sign: bool | str | None = False,
) -> str:
    """Store an annotated tag, and return its id. With `sign=None` it follows `tag.gpgSign`."""
    if not is_under_refs(TAGS + name):
        raise UsageError(f"'{name}' is not a valid tag name")
    fields = {"object": target, "type": git_dir.objects.type_of(target), "tag": name}
    headers = [(key, os.fsencode(value)) for key, value in fields.items()]
    headers.append(("tagger", _identity_line(git_dir, "committer", tagger)))
    tag = Tag(tuple(headers), _body(message))
    if _is_to_be_signed(git_dir.config, sign, "tag.gpgSign"):
        from gitnet.signatures.programs import Programs
        from gitnet.signatures.signing import sign_tag

        tag = sign_tag(Programs.of(git_dir), tag, _key(sign))
    return git_dir.objects.write("tag", tag.serialize())


def _is_to_be_signed(config: Config, sign: bool | str | None, setting: str) -> bool:
    if sign == "" or not isinstance(sign, bool | str | None):
        raise UsageError("sign must be True, False, None or a key")
    return config.get_bool(setting) if sign is None else bool(sign)


def update_ref(git_dir: GitDir, change: RefChange, *, follow: bool = True) -> None:
    """Apply a ref change. Its target must exist, and for a branch must be a commit."""
    if change.new is not None:
        object_type = git_dir.objects.type_of(change.new)
        if object_type != "commit" and (change.name == "HEAD" or change.name.startswith(HEADS)):
            raise NotFound(
                f"'{change.name}' must point at a commit, and {change.new} is a {object_type}"
            )
    elif (git_dir.refs.follow(change.name)[0] if follow else change.name) == "HEAD":
        raise UsageError("without HEAD it would be no repository")
    git_dir.ref_writer.apply(change, follow=follow)


def strip_message(text: str) -> str:
    """Remove trailing spaces and repeated empty lines, as `git commit -m` does."""
    lines = "\n".join(line.rstrip(" \t\r") for line in text.split("\n"))
    stripped = re.sub("\n{3,}", "\n\n", lines).strip("\n")
    return stripped + "\n" if stripped else ""


def without_comments(config: Config, text: str) -> str:
    """Remove the lines that start with the comment character."""
    mark = config.get("core.commentString") or config.get("core.commentChar") or "#"
    mark = "#" if mark == "auto" else mark
    return "\n".join(line for line in text.split("\n") if not line.startswith(mark))


def subject_of(message: str) -> str:
    """Return the first paragraph of a message, as one line."""
    return strip_message(message).partition("\n\n")[0].rstrip("\n").replace("\n", " ")


def _key(sign: bool | str | None) -> str | None:
    return sign if isinstance(sign, str) else None


def _body(message: str) -> bytes:
    if "\0" in message:
        raise UsageError("a message cannot contain a NUL")
    return b"\n" + os.fsencode(message)


def _identity_line(
    git_dir: GitDir, role: Literal["author", "committer"], given: Signature | None
) -> bytes:
    if given is None:
        environ = dict(git_dir.setup.environ)
        if git_dir.config.get_bool("user.useConfigOnly"):
            environ.pop("EMAIL", None)
        return os.fsencode(identity(role, git_dir.config, environ))
    seconds, zone = now() if given.time is None else (int(given.time), given.zone)
    if seconds < 0 or not re.fullmatch(r"[+-][0-9]{4}", zone):
        raise UsageError(f"the {role} needs a time from 1970 on, and a zone like +0100")
    name, email = map(without_delimiters, (given.name, given.email))
    return os.fsencode(f"{name} <{email}> {seconds:d} {zone}")
