"""What to compute next, on a line or in a plane, within a budget."""
