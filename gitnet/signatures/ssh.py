"""SSH signatures, through `ssh-keygen -Y`, which OpenSSH has from version 8.2 on."""

import os
import re
import shlex
import time
from contextlib import ExitStack

from gitnet.errors import ConfigError
from gitnet.signatures.payload import Signed
from gitnet.signatures.programs import Finished, Programs, one_line, temporary_file
from gitnet.signatures.verdict import Status, Trust, Verdict
from gitnet.store.files import read_if_present

_NAMESPACE = ("-n", "git")
_LITERAL_KEY_STARTS = ("key::", "ssh-")
_GOOD = r'Good "git" signature (for .* )?with \S+ key (.*)'


def sign(programs: Programs, payload: bytes, key: str) -> bytes:
    """Sign with a key file, or with a literal public key whose private half an agent holds."""
    command = [programs.program_for("ssh"), "-Y", "sign", *_NAMESPACE, "-f"]
    with ExitStack() as files:
        if key.startswith(_LITERAL_KEY_STARTS):
            public_key = os.fsencode(key.removeprefix("key::"))
            command += [files.enter_context(temporary_file(public_key)), "-U"]
        else:
            command.append(os.path.expanduser(key))
        path = files.enter_context(temporary_file(payload))
        code, _, errors = programs.run([*command, path])
        signature = read_if_present(f"{path}.sig")
    if code or not signature:
        raise ConfigError(f"{command[0]} could not sign: {one_line(errors)}")
    return signature


def default_key(programs: Programs) -> str:
    """The first key that `gpg.ssh.defaultKeyCommand` prints."""
    name = "gpg.ssh.defaultKeyCommand"
    try:
        command = shlex.split(programs.config.get(name) or "")
    except ValueError as error:
        raise ConfigError(f"{name} is malformed: {str(error).lower()}") from None
    if not command:
        raise ConfigError(f"there is no key to sign with; set user.signingKey or {name}")
    code, keys, errors = programs.run(command)
    if code or not keys.startswith(_LITERAL_KEY_STARTS):
        raise ConfigError(f"{name} gave no key: {one_line(errors)}")
    return keys.partition("\n")[0]


def verify(programs: Programs, signed: Signed, signed_at: int) -> Verdict:
    """Check a signature against the signers that were allowed at the time `signed_at`."""
    signers = programs.config.get_path("gpg.ssh.allowedSignersFile")
    if signers is None:
        hint = "set gpg.ssh.allowedSignersFile to a file of the keys that you trust"
        return Verdict(Status.UNCHECKED, hint=hint)
    try:
        moment = time.strftime("%Y%m%d%H%M%S", time.localtime(signed_at))
    except (OverflowError, OSError, ValueError):
        return Verdict(Status.UNCHECKED, hint="its date is out of range")
    start = [programs.program_for("ssh"), "-Y"]
    with temporary_file(signed.signature) as path:
        subject = ["-s", path, *([f"-Overify-time={moment}"] if signed_at else [])]
        search = programs.run([*start, "find-principals", "-f", signers, *subject])
        principals = [] if search.code else re.findall(r"[^\r\n]+", search.output)
        if not principals:
            command = [*start, "check-novalidate", *_NAMESPACE, *subject]
            return _verdict(programs.run(command, signed.payload), search, is_listed=False)
        subject += _revocation_arguments(programs)
        for principal in principals:
            command = [*start, "verify", *_NAMESPACE, "-f", signers, "-I", principal, *subject]
            verdict = _verdict(programs.run(command, signed.payload), search, is_listed=True)
            if verdict.status is Status.GOOD:
                break
    return verdict


def _revocation_arguments(programs: Programs) -> list[str]:
    path = programs.config.get_path("gpg.ssh.revocationFile")
    if path is None:
        return []
    try:
        os.lstat(os.path.join(programs.directory or "", path))
    except FileNotFoundError:
        programs.setup.warn(f"gpg.ssh.revocationFile is '{path}', which does not exist")
        return []
    return ["-r", path]


def _verdict(check: Finished, search: Finished, *, is_listed: bool) -> Verdict:
    complaints = search.errors + check.errors
    report = (check.output + complaints).replace("\r\n", "\n")
    hint = one_line(complaints) if complaints.strip() else None
    good = re.match(_GOOD, report)
    if check.code or not good:
        return Verdict(Status.BAD, Trust.NEVER, None, report, report, hint)
    if is_listed and good[1]:
        return Verdict(Status.GOOD, Trust.FULLY, good[2], report, report)
    return Verdict(Status.UNTRUSTED, Trust.UNDEFINED, good[2], report, report, hint)
