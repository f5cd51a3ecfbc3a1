"""gitnet accepts the signatures that git accepts, and no others."""

import os
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import git, run_git
from tests.support.keys import LONG_AGO, configure, script, tampered

pytestmark = pytest.mark.usefixtures("here")


def signed_by(key: str | Path, *options: str) -> tuple[str, str]:
    """A child of HEAD, and a tag on HEAD."""
    commit = git(*options, "commit-tree", f"-S{key}", "-p", "HEAD", "-m", "Signed", "HEAD^{tree}")
    git(*options, "tag", "-u", key, "-m", "Signed", "v1")
    return commit, git("rev-parse", "v1")


def verdicts(
    commit: str, tag: str, *options: str, compare_verify: bool = True
) -> tuple[bool, bool]:
    """Whether verify-commit and --verify-signatures accept. git must agree, on tags too."""
    start = git("rev-parse", "HEAD")
    verified = gitnet(*options, "verify-commit", commit).code
    assert gitnet(*options, "verify-tag", tag).code == verified
    if compare_verify:
        assert run_git(*options, "verify-commit", commit).returncode == verified
        assert run_git(*options, "verify-tag", tag).returncode == verified
    merged = run_git(*options, "merge", "--verify-signatures", commit).returncode == 0
    for tip in (commit, tag):
        git("checkout", "--detach", start)
        assert gitnet(*options, "checkout", "--verify-signatures", tip).code == int(not merged)
    return verified == 0, merged


@pytest.mark.parametrize("key", ["good", "unknown", "revoked", "expired", "early", "for-files"])
def test_an_ssh_key_must_be_allowed(ssh_keys, key):
    assert verdicts(*signed_by(ssh_keys / key)) == (key == "good", key == "good")


def test_an_ssh_key_is_judged_at_the_date_of_what_it_signed(ssh_keys):
    os.environ["GIT_COMMITTER_DATE"] = "2020-01-01T00:00:00Z"
    assert verdicts(*signed_by(ssh_keys / "expired")) == (True, True)


@pytest.mark.parametrize(
    ("setting", "is_accepted"),
    [
        ("gpg.minTrustLevel=fully", True),
        ("gpg.minTrustLevel=Ultimate", False),
        ("gpg.ssh.allowedSignersFile=absent", False),
        ("gpg.ssh.revocationFile=absent", True),
        ("gpg.format=openpgp", True),
    ],
)
def test_settings_bear_on_an_ssh_signature(ssh_keys, setting, is_accepted):
    assert verdicts(*signed_by(ssh_keys / "good"), "-c", setting) == (is_accepted, is_accepted)


def test_a_program_that_succeeds_without_a_word_vouches_for_nothing(ssh_keys):
    # It reads its input, or git could die of SIGPIPE.
    program = Path("silent").absolute()
    program.write_text("#!/bin/sh\ncat >/dev/null\n")
    program.chmod(0o755)
    signed = signed_by(ssh_keys / "good")
    assert verdicts(*signed, "-c", f"gpg.ssh.program={program}") == (False, False)


def test_no_ssh_key_is_trusted_without_a_list(ssh_keys):
    commit, tag = signed_by(ssh_keys / "good")
    git("config", "--global", "--unset", "gpg.ssh.allowedSignersFile")
    assert verdicts(commit, tag) == (False, False)
    assert_failed(gitnet("verify-commit", commit), 1, "allowedSignersFile")


def test_a_relative_list_is_found_from_a_subdirectory(ssh_keys):
    commit, _ = signed_by(ssh_keys / "good")
    Path("allowed").write_text((ssh_keys / "allowed").read_text())
    configure({"gpg.ssh.allowedSignersFile": "allowed"})
    Path("below").mkdir()
    git("-C", "below", "verify-commit", commit)
    assert gitnet("-C", "below", "verify-commit", commit).code == 0


@pytest.mark.parametrize(
    ("key", "level", "expected"),
    [
        ("good", None, (True, True)),
        ("good", "ultimate", (True, True)),
        ("untrusted", None, (True, False)),
        ("untrusted", "undefined", (True, True)),
        ("untrusted", "marginal", (False, False)),
        ("unknown", "undefined", (False, False)),
        ("revoked", "undefined", (False, False)),
    ],
)
def test_an_openpgp_key_must_be_trusted(signer_home, verifier_home, key, level, expected):
    objects = signed_by(f"={key}")
    os.environ["GNUPGHOME"] = str(verifier_home)
    options = ("-c", f"gpg.minTrustLevel={level}") if level else ()
    assert verdicts(*objects, *options) == expected


@pytest.mark.parametrize(
    ("key", "lifetime", "words"), [("expired", "0", "key that has"), ("good", "1d", "that has")]
)
def test_an_openpgp_key_or_signature_expires(signer_home, verifier_home, key, lifetime, words):
    program = script(Path("past"), f'exec gpg {LONG_AGO} --default-sig-expire={lifetime} "$@"')
    commit, tag = signed_by(f"={key}", "-c", f"gpg.program={program}")
    os.environ["GNUPGHOME"] = str(verifier_home)
    # From 2.54 on, verify-commit and verify-tag accept an expired key.
    version = [int(number) for number in git("version").split()[2].split(".")[:2]]
    is_comparable = key == "good" or version < [2, 54]
    assert verdicts(commit, tag, compare_verify=is_comparable) == (False, False)
    assert_failed(gitnet("verify-commit", commit), 1, f"{words} expired")


def test_two_openpgp_signatures_in_one_are_refused(signer_home):
    program = script(Path("twice"), 'exec gpg -u =untrusted "$@"')
    assert verdicts(*signed_by("=good", "-c", f"gpg.program={program}")) == (False, False)


@pytest.mark.parametrize("keys", ["ssh_keys", "signer_home"])
def test_a_tampered_object_is_refused(request, keys):
    directory = request.getfixturevalue(keys)
    commit, tag = map(tampered, signed_by(directory / "good" if keys == "ssh_keys" else "=good"))
    assert verdicts(commit, tag) == (False, False)
    assert_failed(gitnet("verify-commit", commit), 1, "bad signature")


def test_a_missing_signature_is_refused():
    git("tag", "-m", "Plain", "v1")
    commit = git("commit-tree", "-p", "HEAD", "-m", "Plain", "HEAD^{tree}")
    assert verdicts(commit, "v1") == (False, False)
    assert_failed(gitnet("verify-commit", commit), 1, "no signature")


@pytest.mark.parametrize(
    ("old", "new", "is_good"),
    [
        ("\ngpgsig ", "\ngpgsig-sha256 other\n more\ngpgsig ", True),
        ("\ngpgsig ", "\ngpgsig-sha256 ", False),
        ("\ngpgsig ", "\nextra header\ngpgsig ", False),
        ("-----\n\n", "-----\nextra header\n\n", False),
        ("\ngpgsig ", "\ngpgsig junk\ngpgsig ", False),
        ("\ncommitter ", "\nnobody ", False),
        ("<committer@example.com> ", f"<committer@example.com> {'9' * 40}", False),
    ],
)
def test_only_a_signature_header_is_left_out_of_what_is_signed(ssh_keys, old, new, is_good):
    data = git("cat-file", "commit", signed_by(ssh_keys / "good")[0]).replace(old, new) + "\n"
    commit = git("hash-object", "-w", "--literally", "-t", "commit", "--stdin", stdin=data.encode())
    assert (run_git("verify-commit", commit).returncode == 0) == is_good
    assert gitnet("verify-commit", commit).code == int(not is_good)


@pytest.mark.parametrize(
    "words",
    [
        "verify-commit COMMIT",
        "verify-commit -v --raw COMMIT",
        "verify-tag -v v1",
        "tag -v v1",
    ],
)
def test_the_report_is_gits(ssh_keys, words):
    args = words.replace("COMMIT", signed_by(ssh_keys / "good")[0]).split()
    ours, gits = gitnet(*args), run_git(*args)
    assert (ours.code, ours.stdout, ours.stderr) == (0, gits.stdout.decode(), gits.stderr.decode())


@pytest.mark.parametrize(
    "words", ["verify-commit v1", "verify-tag HEAD", "verify-tag absent v1", "tag -v absent"]
)
def test_a_wrong_name_fails_as_in_git(ssh_keys, words):
    signed_by(ssh_keys / "good")
    assert gitnet(*words.split()).code == run_git(*words.split()).returncode == 1


def test_a_replace_ref_neither_lends_nor_borrows_a_signature(ssh_keys):
    commit, _ = signed_by(ssh_keys / "good")
    plain = git("commit-tree", "-m", "Plain", "HEAD^{tree}")
    git("replace", plain, commit)
    assert gitnet("verify-commit", plain).code == 1
    assert_failed(gitnet("checkout", "--verify-signatures", plain), 1, "no signature")
    git("replace", "-d", plain)
    git("replace", commit, plain)
    assert gitnet("verify-commit", commit).code == 0
    assert_failed(gitnet("checkout", "--verify-signatures", commit), 1, "replace ref")
