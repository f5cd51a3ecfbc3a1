"""Runs git's credential helpers, and asks a person when none of them knows.

A helper is run with `get`, `store` or `erase`, and reads and writes lines of `key=value`:

    > protocol=https
    > host=example.com
    < username=ann
    < password=s3cret

See gitcredentials(7) and git-credential(1).
"""

import os
import shlex
import shutil
import time
from collections.abc import Sequence
from itertools import takewhile
from urllib.parse import quote

import anyio
import anyio.to_thread

from gitnet.config.urls import Subject, matching
from gitnet.config.values import Config, parse_bool
from gitnet.errors import AuthenticationError, UsageError
from gitnet.runtime.process import run_program
from gitnet.transport.auth_schemes import HeaderAuth
from gitnet.transport.context import Credentials, TransportContext
from gitnet.transport.credentials.store import run_store
from gitnet.transport.url import unescape

_GIT_CORE_DIRECTORIES = (
    "/usr/local/libexec/git-core",
    "/usr/libexec/git-core",
    "/usr/lib/git-core",
    "/opt/homebrew/opt/git/libexec/git-core",
    "/Library/Developer/CommandLineTools/usr/libexec/git-core",
)
_FROM_HELPERS = ("username", "password", "password_expiry_utc", "oauth_refresh_token")
_WITH_AUTHTYPE = ("authtype", "credential", "ephemeral")


class Helpers:
    """The credential helpers that are set for `subject`, which they know by `host`."""

    def __init__(
        self, context: TransportContext, config: Config, subject: Subject, host: str
    ) -> None:
        self._context = context
        self._askpass = config.get_path("core.askPass")
        own = Config(setting for _, setting in matching(config, "credential", subject))
        self._commands: list[str] = []
        for command in own.get_all("credential.helper"):
            if command:
                self._commands.append(command)
            else:  # An empty value resets the list.
                self._commands.clear()
        interactive = own.get("credential.interactive") or "true"
        self._may_ask = interactive != "never" and parse_bool(interactive) is not False
        self._forbidden = "\n\r\0" if own.get_bool("credential.protectProtocol", True) else "\n\0"
        self._question = {"protocol": subject.scheme, "host": host}
        self.path = ""
        if subject.scheme == "cert":
            self.path = subject.path
        elif own.get_bool("credential.useHttpPath"):
            self.path = unescape(subject.path).strip("/")
        if self.path:
            self._question["path"] = self.path
        if subject.scheme == "cert":
            self._question["username"] = ""
        elif username := subject.username or own.get("credential.username"):
            self._question["username"] = username
        self._answer: dict[str, str] = {}
        # The server's `WWW-Authenticate` headers. None where only a password can be used.
        self.wwwauth: Sequence[str] | None = None

    async def get(self) -> Credentials | None:
        """Ask each helper in turn, until the answers add up to complete credentials."""
        self._answer = answer = dict(self._question)
        for command in self._commands:
            reply = await self._run(command, "get")
            expiry = reply.get("password_expiry_utc", "")
            if expiry.isdecimal() and float(expiry) < time.time():
                for name in ("password_expiry_utc", "password", "credential"):
                    reply.pop(name, None)
            answer.update({name: reply[name] for name in _FROM_HELPERS if name in reply})
            if self.wwwauth is not None and reply.get("authtype") and reply.get("credential"):
                answer.update({name: reply[name] for name in _WITH_AUTHTYPE if name in reply})
                self._context.secrets.add(reply["credential"])
                if not (reply["authtype"] + reply["credential"]).isascii():
                    raise AuthenticationError("a credential helper gave a credential not in ASCII")
                return HeaderAuth(reply["authtype"], reply["credential"])
            if "username" in answer and "password" in answer:
                return answer["username"], answer["password"]
            if parse_bool(reply.get("quit", "")):
                raise AuthenticationError(
                    f"a credential helper refused access to {answer['host'] or self.path}"
                )
        return None

    async def ask(self) -> tuple[str, str] | None:
        """Ask a person for what `get` has left open."""
        answer = self._answer
        for name in ("username", "password"):
            if name not in answer:
                if (typed := await self._ask(name)) is None:
                    return None
                answer[name] = typed
        return answer["username"], answer["password"]

    async def tell(self, action: str) -> None:
        """Have each helper `store` or `erase` the credentials that `get` or `ask` gave."""
        for command in self._commands:
            await self._run(command, action)

    def _request(self, action: str) -> str:
        fields = list(self._answer.items())
        if self.wwwauth is not None and (action == "get" or "authtype" in self._answer):
            fields.insert(0, ("capability[]", "authtype"))
        if action != "store":
            fields += [("wwwauth[]", header) for header in self.wwwauth or ()]
        if any(mark in value for _, value in fields for mark in self._forbidden):
            raise UsageError(
                "a URL or credentials with a line break cannot go to a credential helper"
            )
        return "".join(f"{key}={value}\n" for key, value in fields)

    async def _run(self, command: str, action: str) -> dict[str, str]:
        request = self._request(action)
        name, _, arguments = command.strip().partition(" ")
        try:
            if name == "store":
                if action != "get" and "authtype" in self._answer:
                    return {}  # It stores only passwords, and none was tried.
                setup, fields = self._context.setup, self._answer
                return await anyio.to_thread.run_sync(
                    run_store, setup, arguments, action, fields, limiter=self._context.pool.threads
                )
            if not command.startswith("!") and not os.path.isabs(command):
                command = f"{shlex.quote(self._find(name))} {arguments}"
            command = f"{command.removeprefix('!')} {action}"
            # As in git, an answer counts whatever the exit code.
            _, output = await run_program(
                command,
                self._context.setup.environ,
                request,
                interactive=self._context.prompt is not None,
                listen=action == "get",
            )
        except OSError as error:
            if action == "get":
                self._context.warn(f"the credential helper '{name}' failed: {error.strerror}")
            return {}
        lines = takewhile(bool, (line.removesuffix("\r") for line in output.split("\n")))
        pairs = (line.partition("=") for line in lines)
        return {key: value for key, _, value in pairs}

    def _find(self, name: str) -> str:
        environ = self._context.setup.environ
        directories = (environ.get("GIT_EXEC_PATH"), environ.get("PATH"), *_GIT_CORE_DIRECTORIES)
        program = shutil.which(
            f"git-credential-{name}", path=os.pathsep.join(filter(None, directories))
        )
        if program is None:
            raise FileNotFoundError(0, f"git-credential-{name} was not found")
        return program

    async def _ask(self, name: str) -> str | None:
        prompt, environ, answer = self._context.prompt, self._context.setup.environ, self._answer
        if prompt is None or not self._may_ask:
            return None
        user = ""
        if name == "password" and answer["username"]:
            user = (
                quote(self._context.secrets.hide(answer["username"]), "<>", errors="replace") + "@"
            )
        place = answer["host"] or "/" + quote(self.path, errors="replace")
        question = f"{name.title()} for '{answer['protocol']}://{user}{place}': "
        if program := environ.get("GIT_ASKPASS", self._askpass or environ.get("SSH_ASKPASS")):
            try:
                code, output = await run_program([program, question], environ, interactive=True)
                if code == 0:
                    return output.partition("\n")[0].removesuffix("\r")
            except OSError as error:
                self._context.warn(f"the askpass program '{program}' failed: {error.strerror}")
        if self._context.setup.flag("GIT_TERMINAL_PROMPT", default=True):
            return await prompt.ask(question, hidden=name == "password")
        return None
