"""`python -m gitnet`."""

from gitnet.cli.main import run

run()
