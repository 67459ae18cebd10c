"""One file per kind of curve: its equations, its test functions and its ends."""
