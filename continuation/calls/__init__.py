"""The public functions. Each checks its request, runs the engine, and wraps the records that come back."""
