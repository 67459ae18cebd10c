"""Plain data that every later layer shares: points, orbits, ends and regions."""
