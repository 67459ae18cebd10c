"""One file for each kind of curve of equilibria, and what they share."""
