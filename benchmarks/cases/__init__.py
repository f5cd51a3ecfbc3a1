"""One module a case, found by its name.

A case has a docstring, `add_arguments(parser)`, and `run(options)`, which prints its figures
and returns them for `--json`.
"""
