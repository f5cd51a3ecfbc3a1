"""Measure gitnet against recorded server answers, on loopback."""

import argparse
import json
import pkgutil
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks import cases


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="CASE")
    for module in pkgutil.iter_modules(cases.__path__):
        case = import_module(f"{cases.__name__}.{module.name}")
        command = commands.add_parser(module.name, help=case.__doc__, description=case.__doc__)
        case.add_arguments(command)
        command.add_argument("--json", type=Path, metavar="FILE", help="save the figures")
        command.add_argument(
            "--work",
            type=lambda text: Path(text).resolve(),
            default=Path(tempfile.gettempdir(), "gitnet-benchmarks"),
            metavar="DIR",
            help="keeps generated repositories and recordings (default: %(default)s)",
        )
        command.set_defaults(run=case.run)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    figures = options.run(options)
    if options.json:
        options.json.write_text(json.dumps(figures, indent=2) + "\n")


if __name__ == "__main__":
    main()
