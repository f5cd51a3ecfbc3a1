import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.support.git import git
from tests.support.keys import configure, gnupg_home, gpg, gpg_key, ssh_key


@pytest.fixture(scope="session")
def _ssh_keys(tmp_path_factory: pytest.TempPathFactory) -> Path:
    directory = tmp_path_factory.mktemp("keys")
    options = {
        "good": "",
        "revoked": "",
        "expired": 'valid-before="20200601"',
        "early": 'valid-after="20990101"',
        "for-files": 'namespaces="file"',
    }
    lines = [
        f"{name}@example.com {only} {ssh_key(directory / name)}\n" for name, only in options.items()
    ]
    (directory / "allowed").write_text("".join(lines))
    ssh_key(directory / "unknown")
    return directory


@pytest.fixture
def ssh_keys(_ssh_keys: Path) -> Path:
    """A directory of key files. The user's config signs with `good`."""
    configure(
        {
            "gpg.format": "ssh",
            "user.signingKey": _ssh_keys / "good",
            "gpg.ssh.allowedSignersFile": _ssh_keys / "allowed",
            "gpg.ssh.revocationFile": _ssh_keys / "revoked.pub",
        }
    )
    return _ssh_keys


@pytest.fixture(scope="session")
def _keyrings() -> Iterator[tuple[Path, Path]]:
    with gnupg_home() as signer, gnupg_home() as verifier:
        keys = {name: gpg_key(signer, name) for name in ("good", "untrusted", "revoked", "unknown")}
        keys["expired"] = gpg_key(signer, "expired", "2020-06-01")
        gpg_key(signer, "C O Mitter <committer@example.com>")
        gpg_key(signer, "locked", passphrase="sesame")
        del keys["unknown"]
        revocation = (signer / f"openpgp-revocs.d/{keys['revoked']}.rev").read_text()
        public = gpg(signer, "--armor", "--export", *keys.values())
        for armored in (public, revocation.replace(":-----", "-----")):
            gpg(verifier, "--import", stdin=armored.encode())
        trust = "".join(f"{key}:6:\n" for name, key in keys.items() if name != "untrusted")
        gpg(verifier, "--import-ownertrust", stdin=trust.encode())
        yield signer, verifier


@pytest.fixture
def signer_home(_keyrings: tuple[Path, Path]) -> Path:
    """The GNUPGHOME with all secret keys, which this test then uses."""
    os.environ["GNUPGHOME"] = str(_keyrings[0])
    return _keyrings[0]


@pytest.fixture
def verifier_home(_keyrings: tuple[Path, Path]) -> Path:
    """A GNUPGHOME in which each public key is what its name says."""
    return _keyrings[1]


@pytest.fixture
def here() -> None:
    """The current directory is a repository with one unsigned commit."""
    git("init", "--template=", "-b", "main")
    git("commit", "--allow-empty", "-m", "First")
