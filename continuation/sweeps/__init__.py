"""Many independent computations, on local cores or on any executor."""
