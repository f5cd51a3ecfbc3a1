"""The test harness: real git as server and oracle, and the means to make either misbehave."""
