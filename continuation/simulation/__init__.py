"""Time integration of any model, with stimuli."""
