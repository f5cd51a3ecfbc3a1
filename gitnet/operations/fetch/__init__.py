"""`git fetch`. Start reading at `command.py`."""
