"""What attracts at one parameter value, by integration. Nothing here knows of curves."""
