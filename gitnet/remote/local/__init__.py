"""A repository on this machine as a remote, without running git. Start reading at `remote.py`."""
