"""One file for each kind of curve of cycles, and the parts from which they are composed."""
