"""`gitnet tag` leaves the refs, reflogs and output that `git tag` does."""

import os
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.git import git, run_git


@pytest.fixture(scope="module")
def tagged(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("tagged")
    git("init", "--template=", path)
    git("config", "core.logAllRefUpdates", "always", cwd=path)
    for name in ("v1.10", "v1.9", "old/v1"):
        git("commit", "--allow-empty", "-m", f"Before {name}", cwd=path)
        git("tag", "-m", name, name, cwd=path)
    git("pack-refs", "--all", cwd=path)
    git("tag", "Light", cwd=path)
    (path / "message").write_text("\n# Comment\nSubject  \n\n\nBody")
    return path


def state_of(repository: str) -> tuple[str, dict[Path, str]]:
    logs = Path(repository, ".git/logs")
    texts = {path.relative_to(logs): path.read_text() for path in logs.rglob("*") if path.is_file()}
    return git("-C", repository, "show-ref"), texts


@pytest.mark.parametrize(
    "words",
    [
        "tag",
        "tag -l '*v1' 'v?.[0-5]*'",
        "tag -l absent",
        "tag new",
        "tag new v1.9",
        "tag new HEAD^{tree}",
        "tag -m One -m '#Two' -m Three new HEAD~",
        "tag -a -F message new",
        "tag -f v1.9",
        "tag -f Light",
        "tag -d v1.9 Light",
        "tag -d absent old/v1",
        "tag -sm One new",
        "-c tag.gpgSign tag",
        "-c tag.gpgSign tag -am One new",
        "-c tag.gpgSign tag --no-sign new",
        "-c tag.forceSignAnnotated tag -m One new",
        "-c tag.forceSignAnnotated tag -am One new",
        "-c tag.forceSignAnnotated tag new",
    ],
)
def test_it_does_what_git_does(ssh_keys, tagged, words):
    os.environ["GIT_COMMITTER_DATE"] = "1700000000 +0100"
    for name in ("ours", "gits"):
        shutil.copytree(tagged, name)
    args = shlex.split(words)
    ours, gits = gitnet("-C", "ours", *args), run_git("-C", "gits", *args)
    assert (ours.code, ours.stdout) == (gits.returncode, gits.stdout.decode())
    assert state_of("ours") == state_of("gits")


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("tag v1.9", 1, "already exists"),
        ("tag old", 1, "old/v1"),
        ("tag new absent", 1, "no revision"),
        (f"tag new {'1' * 40}", 1, "1111111"),
        ("tag -F absent new", 1, "absent"),
        ("tag a..b", 2, "not a valid tag name"),
        ("tag -- -x", 2, "not a valid tag name"),
        ("tag -a new", 2, "needs a message"),
        ("-c tag.gpgSign tag new", 2, "needs a message"),
        ("tag -m One", 2, "needs a name"),
        ("tag one HEAD three", 2, "at most one"),
        ("tag -d -l", 2, "not allowed"),
    ],
)
def test_a_mistake_changes_nothing(tagged, words, code, message):
    before = state_of(str(tagged))
    assert_failed(gitnet("-C", tagged, *words.split()), code, message)
    assert state_of(str(tagged)) == before
