"""`git clone`. Start reading at `command.py`."""
