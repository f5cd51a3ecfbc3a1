"""OpenPGP and X.509 signatures, through `gpg` and `gpgsm`.

Both tell the result in status lines, which start with `[GNUPG:]`.
"""

import os

from gitnet.errors import ConfigError
from gitnet.signatures.payload import Format, Signed
from gitnet.signatures.programs import Programs, one_line, temporary_file
from gitnet.signatures.verdict import Status, Trust, Verdict

_STATUS_BY_KEYWORD = {
    "GOODSIG": Status.GOOD,
    "BADSIG": Status.BAD,
    "ERRSIG": Status.UNCHECKED,
    "EXPSIG": Status.EXPIRED,
    "EXPKEYSIG": Status.EXPIRED_KEY,
    "REVKEYSIG": Status.REVOKED_KEY,
}
# GnuPG then takes a passphrase from its agent's cache or its own config, and otherwise fails.
_WITHOUT_PROMPTS = ("--batch", "--no-tty", "--pinentry-mode=loopback")


def sign(programs: Programs, format: Format, payload: bytes, key: str) -> bytes:
    command = [programs.program_for(format)]
    # A stand-in for GnuPG may know only the options that git passes.
    if not programs.setup.may_prompt and os.path.basename(command[0]) in ("gpg", "gpg2", "gpgsm"):
        command += _WITHOUT_PROMPTS
    code, signature, errors = programs.run([*command, "--status-fd=2", "-bsau", key], payload)
    if code or not signature or "SIG_CREATED" not in dict(_status_lines(errors)):
        raise ConfigError(f"{command[0]} could not sign: {one_line(errors)}")
    return os.fsencode(signature)


def verify(programs: Programs, format: Format, signed: Signed) -> Verdict:
    command = [programs.program_for(format)]
    if format == "openpgp":
        command.append("--keyid-format=long")
    with temporary_file(signed.signature) as path:
        command += ["--status-fd=1", "--verify", path, "-"]
        code, raw, report = programs.run(command, signed.payload)
    lines = _status_lines(raw)
    results = [(keyword, rest) for keyword, rest in lines if keyword in _STATUS_BY_KEYWORD]
    levels = [word.removeprefix("TRUST_") for word, _ in lines if word.startswith("TRUST_")]
    # As in git, several signatures in one are refused.
    if len(results) != 1 or not Trust.__members__.keys() >= set(levels):
        return Verdict(Status.UNCHECKED, report=report, raw=raw)
    keyword, rest = results[0]
    status = _STATUS_BY_KEYWORD[keyword]
    if status is Status.GOOD and code:
        status = Status.UNTRUSTED
    trust = Trust[levels[-1]] if levels else Trust.UNDEFINED
    hint = "its public key is not in the keyring" if "NO_PUBKEY" in dict(lines) else None
    return Verdict(status, trust, rest.partition(" ")[0], report, raw, hint)


def _status_lines(text: str) -> list[tuple[str, str]]:
    """The keyword of each status line, and the rest of it."""
    lines = (line.split(" ", 2) for line in text.split("\n") if line.startswith("[GNUPG:] "))
    return [(words[1], "".join(words[2:])) for words in lines]
