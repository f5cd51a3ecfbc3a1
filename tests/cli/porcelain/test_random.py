"""The same random edits and commands, with gitnet in one directory and git in another."""

import os
import random

import pytest

from tests.support.compare import working_files
from tests.support.git import File, executable, git, symlink
from tests.support.pair import FIXED_DATES, Pair

# Few names, so that files and directories often take each other's place.
PATHS = ["a", "a.txt", "a/b", "a/b/c", "a/x.log", "d/a.txt", "d/e/f", "d/keep.log", "g h", "é"]
PATHSPECS = [*PATHS, ".", ".", "d", "d/e", "*.txt", "d/*"]
IGNORE_RULES = ["*.log", "!keep.log", "/a.txt", "e/", "b", "d/**/f"]
BRANCHES = ["main", "one", "two"]
STEPS = 40


class Player:
    def __init__(self, seed: int) -> None:
        self.chance = random.Random(seed)
        self.pair = Pair.init()
        self.successes: list[bool] = []
        self.pair.write({path: self._file() for path in PATHS})
        self.pair.commit_all()
        for branch in BRANCHES[1:]:
            self.pair.run("branch", branch)

    def step(self) -> None:
        moves = {self.edit: 5, self.move: 2, self.ignore: 1, self.add: 4, self.commit: 3}
        moves[self.checkout] = 3
        self.chance.choices(list(moves), list(moves.values()))[0]()
        self.pair.run("status", "--porcelain", self.chance.choice(["-unormal", "-uall"]))

    def edit(self) -> None:
        paths = self.chance.sample(PATHS, self.chance.randint(1, 3))
        self._write({path: self._file() if self.chance.random() < 0.8 else None for path in paths})

    def move(self) -> None:
        source, target = self.chance.sample(PATHS, 2)
        path = self.pair.gits / source
        if path.is_file():
            text = path.read_text() + self.chance.choice(["", "one more line\n"])
            self._write({source: None, target: text})

    def ignore(self) -> None:
        rules = self.chance.sample(IGNORE_RULES, 2)
        self._write({self.chance.choice([".gitignore", "d/.gitignore"]): "\n".join(rules)})

    def add(self) -> None:
        flags = self.chance.choice([["-A"], ["-A"], ["-u"], ["-f", "."], None, None, None])
        self._run("add", *(flags or [self.chance.choice(PATHSPECS)]))

    def commit(self) -> None:
        self._run("commit", *self.chance.choice([[], ["-a"]]), "-m", "Go on")

    def checkout(self) -> None:
        self._run("checkout", *self.chance.choice([[], [], ["-f"]]), self.chance.choice(BRANCHES))
        assert working_files(self.pair.ours) == working_files(self.pair.gits)

    def _file(self) -> File:
        if self.chance.random() < 0.1:
            return symlink(self.chance.choice(["nowhere", "elsewhere"]))
        lines = self.chance.sample(range(10, 22), self.chance.choice([0, 1, 6, 6, 9]))
        text = "".join(f"line {number}\n" for number in lines)
        return executable(text) if self.chance.random() < 0.2 else File(text)

    # What is printed tells, after a failure, how it came about.
    def _write(self, files: dict[str, str | File | None]) -> None:
        print("write", files)
        self.pair.write(files)

    def _run(self, *args: str) -> None:
        print(*args)
        outcome = self.pair.run(*args, fails=None, same_output=False)
        self.successes.append(outcome.code == 0)


@pytest.mark.parametrize("seed", [*range(8), 14, 18])
def test_ids_index_entries_and_status_always_equal_those_of_git(seed):
    os.environ.update(FIXED_DATES)
    player = Player(seed)
    for _ in range(STEPS):
        player.step()
    assert sum(player.successes) > len(player.successes) / 2
    git("fsck", "--strict", "--no-dangling", cwd=player.pair.ours)
    assert git("status", "-s", cwd=player.pair.ours) == git("status", "-s", cwd=player.pair.gits)
