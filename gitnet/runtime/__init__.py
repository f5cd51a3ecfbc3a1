"""Worker threads, tasks, child processes and the delivery of progress events."""
