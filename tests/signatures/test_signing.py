"""git verifies what gitnet signs."""

import asyncio
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pytest

from gitnet import Client, ConfigError, Repository, Signature, UsageError
from tests.support.checkouts import succeed
from tests.support.cli import PATIENCE, assert_failed, gitnet
from tests.support.git import git
from tests.support.keys import configure, gnupg_home, run, script, ssh_key

COMMIT = ("commit", "--allow-empty", "-m", "Signed")


def signer_of(commit: str = "HEAD", repository: Path | None = None) -> str:
    return git("log", "-1", "--format=%G? %GS", commit, cwd=repository).strip()


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
def test_an_ssh_signature_gives_the_same_ids_as_in_git(ssh_keys, algorithm):
    os.environ["GIT_AUTHOR_DATE"] = os.environ["GIT_COMMITTER_DATE"] = "1700000000 +0100"
    for name, program in (("ours", succeed), ("gits", git)):
        git("init", f"--object-format={algorithm}", name)
        program("-C", name, "-c", "i18n.commitEncoding=latin1", *COMMIT, "-S")
        program("-C", name, "tag", "-s", "-m", "One", "v1")
        program("-C", name, "tag", "-s", "-m", "", "empty")
        program("-C", name, "verify-commit", "HEAD")
        program("-C", name, "verify-tag", "v1", "empty")
    assert git("-C", "ours", "show-ref") == git("-C", "gits", "show-ref")


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
def test_openpgp_signs_with_the_committers_key_or_a_named_one(signer_home, algorithm):
    git("init", f"--object-format={algorithm}")
    succeed(*COMMIT, "-S")
    assert signer_of() == "G C O Mitter <committer@example.com>"
    succeed(*COMMIT, "--gpg-sign==good")
    assert signer_of() == "G good"
    succeed("tag", "-u", "=good", "-m", "One", "v1")
    git("verify-tag", "v1")


def test_x509_goes_through_gpgsm(here):
    request = (
        "Key-Type: RSA\nKey-Length: 2048\nKey-Usage: sign,cert\nSerial: 1\n"
        "Name-DN: CN=Bot\nName-Email: committer@example.com\n%no-protection\n"
    )
    with gnupg_home() as home:
        os.environ["GNUPGHOME"] = str(home)
        quiet = ("gpgsm", "--batch", "--pinentry-mode=loopback", "--passphrase-fd=0")
        Path("request").write_text(request)
        certificate = run(*quiet, "--armor", "--generate-key", "request", stdin=b"\n")
        run("gpgsm", "--import", stdin=certificate.encode())
        fingerprint = run("gpgsm", "--with-colons", "-k").split("fpr:")[1].strip(":")[:40]
        (home / "trustlist.txt").write_text(f"{fingerprint} S relax\n")
        run("gpgconf", "--reload", "gpg-agent")
        configure({"gpg.format": "x509", "user.signingKey": fingerprint})
        with Repository(".") as repository:
            commit = repository.commit_changes("main", {}, "Signed", sign=True)
        git("verify-commit", commit)
        succeed("checkout", "--verify-signatures", commit)


@pytest.mark.parametrize(
    ("words", "is_signed"),
    [
        ("commit --allow-empty -m One", False),
        ("commit --allow-empty -qS -m One", True),
        ("commit --allow-empty -S --no-gpg-sign -m One", False),
        ("commit --allow-empty --no-gpg-sign --gpg-sign -m One", True),
        ("-c commit.gpgSign commit --allow-empty -m One", True),
        ("-c commit.gpgSign commit --allow-empty --no-gpg-sign -m One", False),
        ("-c user.signingKey=absent commit --allow-empty -SKEYS/good -m One", True),
        ("commit-tree -S HEAD^{tree} -m One", True),
        ("-c commit.gpgSign commit-tree HEAD^{tree} -m One", False),
    ],
)
def test_flags_and_settings_choose_as_in_git(here, ssh_keys, words, is_signed):
    args = words.replace("KEYS", str(ssh_keys)).split()
    for program in (git, lambda *args: succeed(*args).stdout.strip()):
        output = program(*args)
        commit = output if "commit-tree" in args else "HEAD"
        assert signer_of(commit) == ("G good@example.com" if is_signed else "N")


@pytest.fixture
def agent_key(ssh_keys: Path) -> Iterator[str]:
    """The public half of a key that an ssh-agent holds."""
    with tempfile.TemporaryDirectory() as directory:
        os.environ["SSH_AUTH_SOCK"] = socket = f"{directory}/agent"
        with subprocess.Popen(["ssh-agent", "-D", "-a", socket], stdout=subprocess.PIPE) as agent:
            try:
                agent.stdout.readline()
                run("ssh-add", ssh_keys / "good")
                yield (ssh_keys / "good.pub").read_text().strip()
            finally:
                agent.terminate()


@pytest.mark.parametrize(
    "setting",
    ["user.signingKey=KEY", "user.signingKey=key::KEY", "gpg.ssh.defaultKeyCommand=ssh-add -L"],
)
def test_an_agent_signs_for_a_literal_key(here, agent_key, setting):
    git("config", "--global", "--unset", "user.signingKey")
    succeed("-c", setting.replace("KEY", agent_key), *COMMIT, "-S")
    assert signer_of() == "G good@example.com"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("gpg.format=pgp", "gpg.format must be"),
        ("gpg.format=ssh", "set user.signingKey"),
        ("gpg.format=ssh user.signingKey=absent", "ssh-keygen could not sign"),
        ("gpg.format=ssh gpg.ssh.defaultKeyCommand=true", "gave no key"),
        ("gpg.format=ssh gpg.ssh.defaultKeyCommand='", "malformed"),
        ("gpg.openpgp.program=true gpg.program=absent", "cannot run 'absent'"),
        ("gpg.program=absent gpg.openpgp.program=cat", "cat could not sign"),
    ],
)
def test_a_failure_to_sign_says_why_and_commits_nothing(here, settings, words):
    before = git("rev-parse", "HEAD")
    options = [word for setting in settings.split() for word in ("-c", setting)]
    assert_failed(gitnet(*options, *COMMIT, "-S"), 1, words)
    assert git("rev-parse", "HEAD") == before


def test_only_commit_changes_follows_the_config_by_default(here, ssh_keys):
    configure({"commit.gpgSign": "true", "tag.gpgSign": "true"})
    with Repository(".") as repository:
        assert signer_of(repository.commit_changes("main", {"a": b""}, "A")).startswith("G")
        assert signer_of(repository.commit_changes("main", {}, "B", sign=False)) == "N"
        assert signer_of(repository.write_commit("HEAD", [], "C")) == "N"
        assert signer_of(repository.write_commit("HEAD", [], "D", sign=None)).startswith("G")
        assert "SIGNATURE" not in git("cat-file", "tag", repository.write_tag("v", "HEAD", "E"))
        git("verify-tag", repository.write_tag("v", "HEAD", "F", sign=True))
        for wrong in ("", 1, b"key"):
            with pytest.raises(UsageError, match="sign must be"):
                repository.write_commit("HEAD", [], "G", sign=wrong)


async def test_a_commit_without_a_clone_is_signed(ssh_keys, sample, url):
    sample.git("config", "http.receivepack", "true")
    bot, key = Signature("Bot", "bot@example.com"), os.path.relpath(ssh_keys / "good")
    async with Client(use_git_config=False, config={"gpg.format": "ssh"}) as client:
        await client.commit_changes(url, "main", {"a": b""}, "A", author=bot, sign=key)
    assert signer_of("main", sample.path) == "G good@example.com"


def test_only_the_command_line_asks_for_an_ssh_passphrase(here, ssh_keys):
    ssh_key(Path("locked"), "sesame")
    askpass = script(Path("askpass"), "touch asked; echo sesame")
    os.environ.update(SSH_ASKPASS=str(askpass), SSH_ASKPASS_REQUIRE="force")
    with Repository(".") as repository, pytest.raises(ConfigError, match="passphrase"):
        repository.write_commit("HEAD", [], "A", sign="locked")
    assert not Path("asked").exists()
    succeed(*COMMIT, "-Slocked")


def test_the_library_asks_for_no_openpgp_passphrase(here, signer_home):
    run("gpgconf", "--reload", "gpg-agent")  # Empties its cache.
    with Repository(".") as repository, pytest.raises(ConfigError, match="batchmode"):
        repository.write_commit("HEAD", [], "A", sign="=locked")


async def test_a_cancellation_ends_the_program(url):
    program = script(Path("slow"), "echo $$ > new; mv new pid; exec sleep 600")
    async with Client(config={"gpg.program": str(program)}) as client:
        task = asyncio.create_task(client.commit_changes(url, "main", {"a": b""}, "A", sign=True))
        limit = time.monotonic() + PATIENCE
        while not (Path("pid").exists() or task.done() or time.monotonic() > limit):
            await asyncio.sleep(0.01)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)
