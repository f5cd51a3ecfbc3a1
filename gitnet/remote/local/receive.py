"""What git-receive-pack(1) does for a push: check and store the pack, and then update the refs."""

from collections.abc import Collection, Sequence
from contextlib import closing

from gitnet.errors import (
    Conflict,
    CorruptData,
    GitnetError,
    LimitExceeded,
    StorageError,
    translating_os_errors,
)
from gitnet.objects.refnames import HEADS
from gitnet.pack.incoming import IncomingPack
from gitnet.progress import Warn
from gitnet.protocol.push.report import RefStatus, ReportStatus
from gitnet.protocol.push.request import Command, UpdateRequest
from gitnet.remote.local.rules import Rules, refuse_hooks
from gitnet.stopping import checkpoint
from gitnet.store.connectivity import ConnectivityCheck, connected_among
from gitnet.store.files import read_in_pieces
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.quarantine import PackRequirements, check_and_install_pack
from gitnet.store.ref_writer import RefChange
from gitnet.transport.base import FileBody

_DEFAULT_UNPACK_LIMIT = 100


def receive_pack(
    target: GitDir, request: UpdateRequest, pack: FileBody | None, say: Warn
) -> ReportStatus:
    """Carry out a push, and report on each command. `say` gets the explanations for the user."""
    refuse_hooks(target)
    commands, rules = request.commands, Rules(target, say)
    if pack and 0 < target.config.get_int("receive.maxInputSize", 0) < pack.size:
        return _unpack_failure(commands, "pack exceeds maximum allowed size", is_too_large=True)
    tips = {command.new for command in commands if command.new}
    with target.scratch:  # The pack has a `.keep` until this ends.
        try:
            complete = _store(target, pack, tips) if pack else connected_among(target, tips)
        except (CorruptData, LimitExceeded) as error:
            return _unpack_failure(commands, str(error))
        roots = {tip: _new_shallow(target, tip, request.shallow) for tip in tips - complete}
        errors = {}
        for command in commands:
            checkpoint()
            if reason := _refusal(target, rules, command, roots.get(command.new or "")):
                errors[command.name] = reason
        errors |= _inconsistent_aliases(target, commands)
        accepted = [command for command in commands if command.name not in errors]
        if request.atomic and errors:
            errors |= {command.name: "atomic push failure" for command in accepted}
        else:
            if shallow := {root for _, _, new in accepted for root in roots.get(new or "", ())}:
                target.update_shallow(shallow)
            errors |= _update_refs(target, accepted, say, atomic=request.atomic)
    if target.config.get_bool("receive.updateServerInfo"):
        say("warning: gitnet skips receive.updateServerInfo; run git update-server-info")
    return ReportStatus(refs={name: [RefStatus(errors.get(name))] for name, _, _ in commands})


def _unpack_failure(
    commands: Sequence[Command], error: str, *, is_too_large: bool = False
) -> ReportStatus:
    refs = {command.name: [RefStatus("unpacker error")] for command in commands}
    return ReportStatus(error, refs, is_too_large)


def _store(target: GitDir, pack: FileBody, tips: Collection[str]) -> set[str]:
    """Index, check and install the pack. Returns the tips whose history is complete."""
    config, path = target.config, target.scratch.temporary_path()
    limit = config.get_int("transfer.unpackLimit", _DEFAULT_UNPACK_LIMIT)
    requirements = PackRequirements(
        tips,
        allow_incomplete_tips=True,
        unpack_below=config.get_int("receive.unpackLimit", limit),
        config_section="receive",
    )
    with closing(IncomingPack(path, target.format, target.limits)) as incoming:
        for piece in read_in_pieces(pack.path):
            incoming.write([piece])
        incoming.end_transfer()
        return check_and_install_pack(target, incoming, requirements)


def _new_shallow(target: GitDir, tip: str, senders: Collection[str]) -> set[str]:
    """The sender's shallow commits that make an incomplete tip complete. Empty if none do."""
    stored = History(target.objects.unreplaced)
    nodes = {commit: node for commit in senders if (node := stored.get(commit))}
    whole = connected_among(target, {p for node in nodes.values() for p in node.parents})
    cut = {commit for commit, node in nodes.items() if not whole.issuperset(node.parents)}
    boundary = target.shallow() | cut
    if not cut or ConnectivityCheck(target, boundary).missing({tip: None}):
        return set()
    history = History(target.objects.unreplaced, boundary)
    return cut.intersection(history.walk(filter(None, [history.commit_of(tip)])))


def _refusal(target: GitDir, rules: Rules, command: Command, roots: set[str] | None) -> str | None:
    """`roots` is None if the new value's history is complete."""
    if roots is not None and not roots:
        return "missing necessary objects"
    if roots and not target.config.get_bool("receive.shallowUpdate"):
        return "shallow update not allowed"
    return rules.refusal(command)


def _inconsistent_aliases(target: GitDir, commands: Sequence[Command]) -> dict[str, str]:
    """The errors of commands that would give one ref different values, through symbolic refs."""
    by_ref: dict[str, list[Command]] = {}
    for command in commands:
        by_ref.setdefault(target.refs.follow(command.name)[0], []).append(command)
    groups = (group for group in by_ref.values() if len({each[1:] for each in group}) > 1)
    return {command.name: "inconsistent aliased update" for group in groups for command in group}


def _update_refs(
    target: GitDir, commands: Sequence[Command], say: Warn, *, atomic: bool
) -> dict[str, str]:
    """Update the refs, all or none if `atomic`. Returns the errors."""
    names: dict[RefChange, list[str]] = {}
    for name, old, new in commands:
        names.setdefault(RefChange(target.refs.follow(name)[0], new, old, "push"), []).append(name)
    objects, writer = target.objects.unreplaced, target.ref_writer
    refused = {
        change: Conflict(f"'{change.name}' is a branch, and {change.new} is not a commit")
        for change in names
        if change.new and change.name.startswith(HEADS) and objects.type_of(change.new) != "commit"
    }
    failures: list[tuple[Sequence[RefChange], GitnetError]] = [
        (list(names) if atomic else [change], error) for change, error in refused.items()
    ]
    if not atomic:
        failures += writer.apply_each([change for change in names if change not in refused])
    elif not refused:
        try:
            with translating_os_errors():
                writer.apply(*names)
        except (Conflict, CorruptData, StorageError) as error:
            failures.append((list(names), error))
    for _, failure in failures:
        say(f"error: {failure}")
    reason = "atomic transaction failed" if atomic else "failed to update ref"
    return {name: reason for batch, _ in failures for change in batch for name in names[change]}
