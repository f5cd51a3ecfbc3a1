"""A real Gitea on loopback, with SQLite, and with everything that would reach out turned off."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import httpx
import pytest

from tests.support.cli import PATIENCE
from tests.support.environment import isolated_environment
from tests.support.git import Upstream
from tests.support.logins import LOGIN, PASSWORD, USER, with_login

GITEA = shutil.which("gitea")

_CONFIG = """\
RUN_USER = {account}
RUN_MODE = prod
WORK_PATH = {root}
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = {port}
DOMAIN = 127.0.0.1
ROOT_URL = http://127.0.0.1:{port}/
OFFLINE_MODE = true
LFS_START_SERVER = true
DISABLE_SSH = {without_ssh}
START_SSH_SERVER = {with_ssh}
BUILTIN_SSH_SERVER_USER = git
SSH_USER = git
SSH_LISTEN_HOST = 127.0.0.1
SSH_PORT = {ssh_port}
SSH_CREATE_AUTHORIZED_KEYS_FILE = false
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
[security]
INSTALL_LOCK = true
; The cheapest, since each request with a password is hashed.
PASSWORD_HASH_ALGO = pbkdf2_v1
[service]
DISABLE_REGISTRATION = true
[repository]
ENABLE_PUSH_CREATE_USER = true
DEFAULT_BRANCH = main
[log]
LEVEL = Warn
[picture]
DISABLE_GRAVATAR = true
ENABLE_FEDERATED_AVATAR = false
[openid]
ENABLE_OPENID_SIGNIN = false
[migrations]
ALLOWED_DOMAINS = nowhere.invalid
[indexer]
ISSUE_INDEXER_TYPE = db
[queue]
TYPE = channel
"""
_TURNED_OFF = ("actions", "cron.update_checker", "federation", "mailer", "mirror", "packages")


def require_gitea() -> None:
    """Skip the test if there is no gitea, or fail it where one was promised."""
    if GITEA is None:
        give_up = pytest.fail if os.environ.get("REQUIRE_GITEA") else pytest.skip
        give_up("needs gitea on the PATH; scripts/install-gitea gets it from conda-forge")


class Gitea:
    """One instance, with all its files in `root`, that runs inside a `with` block.

    Its one account is USER, with PASSWORD and `token`. `ssh` turns on the built-in SSH server.
    """

    def __init__(self, root: Path, *, ssh: bool = False) -> None:
        self.root = root
        port, self.ssh_port = _free_ports(2)
        self.url = f"http://127.0.0.1:{port}"
        self.token = ""
        self._config = _CONFIG.format(
            account=getpass.getuser(),
            root=root,
            port=port,
            ssh_port=self.ssh_port,
            with_ssh=ssh,
            without_ssh=not ssh,
        )
        self._config += "".join(f"[{section}]\nENABLED = false\n" for section in _TURNED_OFF)
        self._command = [GITEA, "--work-path", root, "--config", root / "app.ini"]
        self._environment = isolated_environment(root) | {"USER": getpass.getuser()}

    def __enter__(self) -> Self:
        require_gitea()
        (self.root / "app.ini").write_text(self._config)
        with ExitStack() as stack:
            self._http = stack.enter_context(
                httpx.Client(base_url=f"{self.url}/api", trust_env=False, timeout=PATIENCE)
            )
            log = stack.enter_context((self.root / "output.log").open("wb"))
            process = stack.enter_context(
                subprocess.Popen(
                    [*self._command, "web"],
                    cwd=self.root,
                    env=self._environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
            )
            stack.callback(process.kill)
            self._wait_until_ready(process)
            self._create_account()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def api(self, method: str, path: str, **body: object) -> Any:
        """Call the REST API as USER, which must succeed, and return its answer."""
        response = self._http.request(method, f"/v1{path}", json=body, auth=(USER, PASSWORD))
        assert response.is_success, response.text
        return response.json() if response.content else None

    def create(self, name: str, *, private: bool = False, algorithm: str = "sha1") -> str:
        """Make an empty repository, and return its URL."""
        settings = {"name": name, "private": private, "object_format_name": algorithm}
        return self.api("POST", "/user/repos", **settings)["clone_url"]

    def push(self, source: Upstream, url: str, *, lfs: bool = False) -> None:
        """Make the branches and tags at `url` those of `source`, with git."""
        target = with_login(url, LOGIN)
        if lfs:
            source.git("lfs", "push", "--all", target)
        refspecs = "+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"
        source.git("push", "--no-verify", "--prune", target, *refspecs)

    def rename(self, name: str, new_name: str) -> str:
        """Return the new URL. The old one redirects to it."""
        return self.api("PATCH", f"/repos/{USER}/{name}", name=new_name)["clone_url"]

    def add_ssh_key(self, public_key: str) -> None:
        self.api("POST", "/user/keys", title=public_key.split()[1][-20:], key=public_key)

    def ssh_url(self, name: str) -> str:
        return f"ssh://git@127.0.0.1:{self.ssh_port}/{USER}/{name}.git"

    def _wait_until_ready(self, process: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + PATIENCE
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if self._http.get("/healthz").is_success:
                    return
            time.sleep(0.05)
        pytest.fail(f"gitea did not start:\n{(self.root / 'output.log').read_text()}")

    def _create_account(self) -> None:
        account = f"--username={USER}", f"--password={PASSWORD}", f"--email={USER}@example.com"
        subprocess.run(
            [*self._command, "admin", "user", "create", *account, "--must-change-password=false"],
            cwd=self.root,
            env=self._environment,
            timeout=PATIENCE,
            check=True,
        )
        scopes = ["write:repository"]
        self.token = self.api("POST", f"/users/{USER}/tokens", name="tests", scopes=scopes)["sha1"]


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]
