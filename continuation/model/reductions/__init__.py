"""Each way in which the model that the engine continues is derived from the one that was written.

`working.working_model` passes a `Draft` through them in turn, and keeps what they did as a `Reading`, by
which results are turned back into the user's terms.
"""
