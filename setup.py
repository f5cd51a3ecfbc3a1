"""Tags a wheel by what it holds, and requires the kernel in a release. See also pyproject.toml."""

import os
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from setuptools import setup
from setuptools.command.bdist_wheel import bdist_wheel


class Wheel(bdist_wheel):
    def run(self) -> None:
        if os.environ.get("CIBUILDWHEEL") == "1":
            for extension in self.distribution.rust_extensions:
                extension.optional = False
        super().run()

    def get_tag(self) -> tuple[str, str, str]:
        # The kernel is optional. Without it, a platform's tag would promise what is not there.
        files = Path(self.bdist_dir).rglob("_kernel.*")
        has_kernel = any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in files)
        return super().get_tag() if has_kernel else ("py3", "none", "any")


setup(cmdclass={"bdist_wheel": Wheel})
