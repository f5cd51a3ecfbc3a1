"""git's wire protocol, v0 and v2. Bytes go in and events come out; nothing here does I/O."""
