"""Pairs local refs with remote ones, by the refspecs. These are git's rules."""

from collections.abc import Container, Mapping, Sequence

from gitnet.config.push_refspec import PushRefspec
from gitnet.errors import Conflict, NotFound
from gitnet.objects.refnames import HEADS, TAGS, expansions, is_under_refs
from gitnet.operations.push.options import PushOptions
from gitnet.operations.push.updates import OWN_REFS, Update
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import full_ref_name, resolve_revision


def match_refs(
    git_dir: GitDir,
    theirs: Mapping[str, str],
    refspecs: Sequence[PushRefspec],
    options: PushOptions,
) -> list[Update]:
    """The remote refs that a push concerns: those that exist in their order, then the new ones."""
    ours = dict(sorted(git_dir.refs.all().items()))
    positive = [spec for spec in refspecs if not spec.negative]
    patterns = [spec for spec in positive if spec.is_glob or spec.is_matching]
    updates: dict[str, Update] = {}

    for spec in positive:
        if not (spec.is_glob or spec.is_matching):
            update = _match_explicit(git_dir, spec, ours, theirs, updates)
            if updates.setdefault(update.name, update) is not update:
                raise Conflict(f"more than one refspec would update '{update.name}'")

    for source, new in ours.items():
        if found := _match_pattern(patterns, source, options, is_local=True):
            spec, name = found
            may_create = not spec.is_matching or options.all or options.mirror
            if is_under_refs(name) and (name in theirs or may_create):
                updates.setdefault(name, Update(name, theirs.get(name), new, source, spec.force))

    if options.follow_tags:
        for name in _tags_to_follow(git_dir, ours, theirs, updates):
            updates[name] = Update(name, None, ours[name], name)

    for name, old in theirs.items():
        if name not in updates and _is_pruned(name, patterns, ours, options):
            updates[name] = Update(name, old, None)

    excluded = [spec for spec in refspecs if spec.negative]
    return [
        updates[name]
        for name in {**theirs, **updates}
        if name in updates and not any(spec.to_remote(name) for spec in excluded)
    ]


def best_matches(short: str, names: Container[str]) -> list[str]:
    """The refs that `short` can mean. One under `refs/remotes/` counts only if no other does."""
    found = [name for name in expansions(short) if name in names]
    strong = (short, f"refs/{short}", HEADS + short, TAGS + short)
    return [name for name in found if name in strong] or found


def _match_explicit(
    git_dir: GitDir,
    spec: PushRefspec,
    ours: Mapping[str, str],
    theirs: Mapping[str, str],
    earlier: Mapping[str, Update],
) -> Update:
    source, new = _resolve_source(git_dir, spec.source, ours) if spec.source else (None, None)
    if new == git_dir.format.zero:  # As a hook is told of a delete.
        source = new = None
    followed, is_ref = git_dir.refs.follow(source) if source else ("", None)
    short = spec.destination
    if short is None:
        if not is_ref or (followed != source and not followed.startswith(HEADS)):
            raise NotFound(f"'{source}' is no branch").with_hint(
                f"name the destination: {source}:refs/heads/NAME"
            )
        short = followed
    known = {name for name in expansions(short) if name in theirs or name in earlier}
    matches = best_matches(short, known)
    if len(matches) > 1:
        raise Conflict(f"on the server, '{short}' can mean {' or '.join(matches)}")
    if matches:
        name = matches[0]
    elif short.startswith("refs/"):
        name = short
    elif new is None:
        raise NotFound(f"cannot delete '{short}': the server has no such ref")
    elif is_ref and followed.startswith((HEADS, TAGS)):
        name = (HEADS if followed.startswith(HEADS) else TAGS) + short
    else:
        raise NotFound(f"the server has no ref '{short}'").with_hint(
            f"to create it, give its full name, such as {source}:{HEADS}{short}"
        )
    return Update(name, theirs.get(name), new, source, spec.force)


def _resolve_source(git_dir: GitDir, source: str, ours: Mapping[str, str]) -> tuple[str, str]:
    matches = best_matches(source, ours)
    if len(matches) > 1:
        raise Conflict(f"'{source}' can mean {' or '.join(matches)}")
    if matches:
        return matches[0], ours[matches[0]]
    try:
        object_id = resolve_revision(git_dir, source)
    except NotFound:
        is_unborn = source in ("HEAD", git_dir.branch(), git_dir.refs.target("HEAD"))
        if is_unborn and not full_ref_name(git_dir, "HEAD"):
            raise NotFound(f"'{source}' has no commit to push yet") from None
        raise
    return source, object_id


def _match_pattern(
    patterns: Sequence[PushRefspec], name: str, options: PushOptions, *, is_local: bool
) -> tuple[PushRefspec, str] | None:
    """The first glob that matches `name`, or else `:`, and the name on the other side."""
    for spec in patterns:
        if spec.is_glob and (other := spec.to_remote(name) if is_local else spec.to_local(name)):
            side = spec.source if is_local else spec.destination or spec.source
            if side.startswith(OWN_REFS) or not name.startswith(OWN_REFS):
                return spec, other
    matching = sorted((spec for spec in patterns if spec.is_matching), key=lambda spec: spec.force)
    if matching and (options.mirror or name.startswith(HEADS)) and not name.startswith(OWN_REFS):
        return matching[-1], name
    return None


def _is_pruned(
    name: str, patterns: Sequence[PushRefspec], ours: Container[str], options: PushOptions
) -> bool:
    if options.mirror:
        return not name.startswith(OWN_REFS)
    found = _match_pattern(patterns, name, options, is_local=False) if options.prune else None
    return found is not None and found[1] not in ours


def _tags_to_follow(
    git_dir: GitDir,
    ours: Mapping[str, str],
    theirs: Mapping[str, str],
    updates: Mapping[str, Update],
) -> list[str]:
    """The annotated tags that the server lacks, and whose commits it will have."""
    history = git_dir.history()
    missing = {
        name: commit
        for name, tag in ours.items()
        if name.startswith(TAGS) and name not in theirs and name not in updates
        if (commit := history.commit_of(tag)) and commit != tag
    }
    tips = {**theirs, **{name: update.new for name, update in updates.items() if update.new}}
    unreached = set(missing.values())
    if unreached:
        for commit in history.walk(filter(None, map(history.commit_of, tips.values()))):
            unreached.discard(commit)
            if not unreached:
                break
    return [name for name, commit in missing.items() if commit not in unreached]
