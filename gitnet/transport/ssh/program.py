"""The user's own `ssh`. See GIT_SSH_COMMAND in git(1), and ssh.variant in git-config(1).

ssh [-o SendEnv=GIT_PROTOCOL] [-p PORT] [USER@]HOST COMMAND
"""

import math
import os
import shlex
from contextlib import aclosing, suppress

from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.runtime.process import ChildProcess
from gitnet.transport.context import TransportContext
from gitnet.transport.url import Url

_OTHER_VARIANTS = ("auto", "plink", "putty", "tortoiseplink", "simple")
_KNOWN_PROGRAMS = ("ssh", "plink", "tortoiseplink")
# They describe the local repository, and would mislead a git that the command starts.
_LOCAL_VARIABLES = (
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_CONFIG",
    "GIT_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_PROTOCOL",
    "GIT_WORK_TREE",
)


class SshProgram:
    """The `SshClient` that starts a program for each command."""

    def __init__(self, context: TransportContext, config: Config, url: Url) -> None:
        environ = context.setup.environ
        self._url = url
        # git runs it at the top of the working tree, where a relative key file may be.
        self._directory = config.directory
        self._timeout = context.pool.timeout
        self._may_prompt = context.prompt is not None
        self.asks_on_terminal = self._may_prompt and _has_terminal()
        if command := environ.get("GIT_SSH_COMMAND") or config.get("core.sshCommand"):
            self._program = ["/bin/sh", "-c", f'{command} "$@"', command]
            name = _first_word(command)
        else:
            name = environ.get("GIT_SSH") or "ssh"
            self._program = [name]
        self._variant = _variant(environ.get("GIT_SSH_VARIANT", config.get("ssh.variant")), name)
        # A caller that shuts out the user's environment still needs the program to be found.
        self._environ = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
        self._environ |= {name: environ[name] for name in environ if name not in _LOCAL_VARIABLES}
        if not self._may_prompt:
            self._environ["SSH_ASKPASS_REQUIRE"] = "never"
            for variable in ("SSH_ASKPASS", "DISPLAY"):  # OpenSSH before 8.4 needs this.
                self._environ.pop(variable, None)

    async def start(self, command: str, version: int) -> ChildProcess:
        if self._variant == "auto":
            self._variant = "ssh" if await self._is_openssh(version) else "simple"
        return await self._spawn([*self._arguments(self._variant, version), command], version)

    async def _is_openssh(self, version: int) -> bool:
        """With -G, OpenSSH prints its settings and connects to nothing."""
        child = await self._spawn(["-G", *self._arguments("ssh", version)], version, silent=True)
        async with aclosing(child):
            child.close_input()
            return await child.wait() == 0

    def _arguments(self, variant: str, version: int) -> list[str]:
        arguments = []
        if variant == "ssh":
            if version:
                arguments += ["-o", "SendEnv=GIT_PROTOCOL"]
            if not self._may_prompt:
                arguments += ["-o", "BatchMode=yes"]
            if self.asks_on_terminal:  # Only ssh can tell a silent host from a slow person.
                arguments += ["-o", f"ConnectTimeout={math.ceil(self._timeout)}"]
        elif variant == "tortoiseplink" or (variant != "simple" and not self._may_prompt):
            arguments.append("-batch")
        _, host, port = self._url.origin
        if port and variant == "simple":
            raise ConfigError("the SSH variant 'simple' cannot be given a port").with_hint(
                "if the program takes the options of OpenSSH, set ssh.variant to ssh"
            )
        if port:
            arguments += ["-p" if variant == "ssh" else "-P", str(port)]
        return [*arguments, f"{self._url.username}@{host}" if self._url.username else host]

    async def _spawn(
        self, arguments: list[str], version: int, *, silent: bool = False
    ) -> ChildProcess:
        environ = self._environ | ({"GIT_PROTOCOL": f"version={version}"} if version else {})
        try:
            return await ChildProcess.start(
                self._program + arguments,
                environ,
                interactive=self.asks_on_terminal,
                silent=silent,
                directory=self._directory,
            )
        except OSError as error:
            raise ConfigError(f"cannot run '{self._program[0]}': {error.strerror}").with_hint(
                "install OpenSSH's client, or name another program in GIT_SSH_COMMAND"
            ) from None


def _variant(setting: str | None, program: str) -> str:
    if setting is not None and setting != "auto":
        return setting if setting in _OTHER_VARIANTS else "ssh"
    name = os.path.basename(program).lower().removesuffix(".exe")
    return name if name in _KNOWN_PROGRAMS else "auto"


def _first_word(command: str) -> str:
    with suppress(ValueError, IndexError):
        return shlex.split(command)[0]
    return ""


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDWR | os.O_NONBLOCK))
    except OSError:
        return False
    return True
