"""`core.sharedRepository`: the modes that let other users work in a git directory."""

import os
import re
import stat

from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.records import record

_KEY = "core.sharedRepository"
_GROUP, _EVERYBODY = 0o660, 0o664
_BY_NAME = {
    "umask": 0,
    "group": _GROUP,
    "all": _EVERYBODY,
    "world": _EVERYBODY,
    "everybody": _EVERYBODY,
}
_BY_NUMBER = {0: 0, 1: _GROUP, 2: _EVERYBODY}


@record(frozen=True)
class Sharing:
    """Permission bits that are added to what the umask allows, or replace it if `is_exact`."""

    bits: int = 0
    is_exact: bool = False

    @classmethod
    def from_config(cls, config: Config) -> "Sharing":
        value = config.get(_KEY)
        if value in _BY_NAME:
            return cls(_BY_NAME[value])
        if value is None or not re.fullmatch("[0-7]+", value):
            return cls(_GROUP if config.get_bool(_KEY) else 0)
        mode = int(value, 8)
        if mode in _BY_NUMBER:
            return cls(_BY_NUMBER[mode])
        if mode & 0o600 != 0o600:
            raise ConfigError(f"{_KEY} is {value}, but the owner must be able to read and write")
        return cls(mode & 0o666, is_exact=True)

    @property
    def config_value(self) -> str:
        """The spelling that `git init` writes."""
        if self.is_exact:
            return f"0{self.bits:o}"
        return next(str(number) for number, bits in _BY_NUMBER.items() if bits == self.bits)

    def adjust(self, path: str) -> None:
        """Set the mode of a file or directory that this process has just made."""
        if not self.bits:
            return
        status = os.stat(path)
        old, bits = stat.S_IMODE(status.st_mode), self.bits
        if not old & stat.S_IWUSR:
            bits &= ~0o222
        new = (old & ~0o777 if self.is_exact else old) | bits
        if stat.S_ISDIR(status.st_mode):
            new |= (new & 0o444) >> 2
            if new & 0o060:
                new |= stat.S_ISGID
        if new != old:
            os.chmod(path, new)

    def make_directories(self, path: str) -> None:
        """Make a directory and its missing parents. Those that exist keep their modes."""
        if os.path.isdir(path):
            return
        if parent := os.path.dirname(path):
            self.make_directories(parent)
        try:
            os.mkdir(path)
        except FileExistsError:
            if not os.path.isdir(path):
                raise
        else:
            self.adjust(path)


UNSHARED = Sharing()
