"""One curve at a time.

`setting` and `scales` make the frame. `starts` and `births` find a first solution, and `tracing` follows
the curve from it, round `corners` and `turns`. `revisit` goes back onto a finished curve, `identity` says
which parts of it are new, and a `Collection` keeps each curve and each point once.
"""
