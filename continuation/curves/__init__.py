"""One curve: its start, its tracing, going back onto it, and whether two solutions are one."""
