"""Make seeded repositories with `git fast-import`, once for each work directory."""

import random
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import accumulate
from pathlib import Path

from benchmarks.processes import environment, git

_SYLLABLES = [first + second for first in "bcdfghklmnprstvw" for second in "aeiou"]
_LINES = (
    "def {}_{}(self, {}, {}=None):\n",
    "    {} = self.{}_{}({})\n",
    "    if {} is not None and {}.{} > {}:\n",
    "        return {}.{}({}, {})\n",
    "    for {}, {} in {}.{}():\n",
    "    # The {} of a {} must {} the {}.\n",
    '        raise ValueError("{} {} has no {} {}")\n\n',
)


def generated(work: Path, name: str, stream: Iterable[bytes], *, deltas: bool = False) -> Path:
    """The repository of that name. With `deltas`, packed as a host would; else uncompressed."""
    path = work / f"{name}.git"
    if path.exists():
        return path
    print(f"generating {path}", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        draft = Path(scratch, "draft")
        git(work, "init", "--bare", "--template=", "-b", "main", draft)
        settings = ["-c", "core.compression=0", "-c", "fastimport.unpackLimit=0"]
        command = ["git", *settings, "fast-import", "--quiet", "--depth=0", "--done"]
        command.append("--big-file-threshold=1m")
        with subprocess.Popen(command, cwd=draft, env=environment(), stdin=subprocess.PIPE) as run:
            assert run.stdin
            run.stdin.writelines(stream)
            run.stdin.write(b"done\n")
        if run.returncode:
            raise SystemExit(f"could not generate {path}")
        if deltas:
            git(draft, "repack", "-adFq", "--window=4", "--no-write-bitmap-index")
        git(draft, "pack-refs", "--all")
        draft.rename(path)
    return path


def commit(number: int) -> bytes:
    """Start a commit on main, with the mark `number + 1`."""
    return (
        f"commit refs/heads/main\nmark :{number + 1}\n"
        f"committer A U Thor <author@example.com> {1_700_000_000 + 600 * number} +0000\n"
        f"data <<END\nMake change {number}\nEND\n"
    ).encode()


def file_header(path: str, size: int) -> bytes:
    return f"M 100644 inline {path}\ndata {size}\n".encode()


def file(path: str, content: bytes) -> bytes:
    return file_header(path, len(content)) + content


def ref(name: str, commit_number: int) -> bytes:
    return f"reset {name}\nfrom :{commit_number + 1}\n\n".encode()


def project(files: int, commits: int, directories: int | None = None) -> Iterator[bytes]:
    """Source-like files that arrive over time, and edits that favour a few of them.

    With `directories`, the files are smaller and spread over that many, three levels deep.
    """
    chance = random.Random(0)
    words = ["".join(chance.choices(_SYLLABLES, k=chance.randint(2, 4))) for _ in range(5000)]
    zipf = list(accumulate(1 / rank for rank in range(1, len(words) + 1)))
    pool = [
        chance.choice(_LINES).format(*chance.choices(words, cum_weights=zipf, k=4)).encode()
        for _ in range(100_000)
    ]
    folders = [f"{chance.choice(words[:30])}/{word}" for word in words[: files // 20 + 1]]
    log_lines = 5.3
    if directories:
        above = folders[: directories // 10]
        below = range(directories - len(above))
        folders, log_lines = [f"{chance.choice(above)}/{chance.choice(words)}{n}" for n in below], 4
    sources: list[tuple[str, list[bytes]]] = []
    for number in range(commits):
        yield commit(number)
        for _ in range(chance.randint(1, 8) if sources else 0):
            path, lines = sources[int(len(sources) * chance.random() ** 5)]
            for _ in range(chance.randint(1, 3)):
                at = chance.randrange(len(lines))
                lines[at : at + chance.randrange(6)] = chance.choices(pool, k=chance.randint(1, 8))
            yield file(path, b"".join(lines))
        while len(sources) < files * (number + 1) // commits:
            folder = folders[len(sources) % len(folders)] if directories else chance.choice(folders)
            path = f"{folder}/{chance.choice(words)}_{len(sources)}.py"
            lines = chance.choices(pool, k=1 + min(int(chance.lognormvariate(log_lines, 1)), 5000))
            sources.append((path, lines))
            yield file(path, b"".join(lines))
        if number % 100 == 99:
            yield ref(f"refs/tags/v{number // 100}", number)
