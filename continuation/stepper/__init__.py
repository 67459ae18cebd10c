"""The one pseudo-arclength loop, and the contract that a kind of curve fulfils for it."""
