"""The fate of one orbit, and the census of attractors at one place. Nothing here knows of curves.

`fates.Follower` runs an `ensemble` of orbits in the processor's lanes, each at its own parameter values.
The kernel in `following` watches each for a loop that closes, and asks `verdicts` whenever a window of it
has ended; that turns to Newton's method, in `rest` and `shooting`, where convergence is slow. `revival` and
`dwelling` deal with orbits that come nearer to saddles than doubles can hold. A `Tally` keeps each distinct
finding once, by the test in `matching`, and puts the doubtful ones to trial. `Starts` says where fresh
orbits begin.

A `census` is a tally of one place, whose findings are then made exact (`cycles`) and measured
(`motions`). The package `survey` keeps a tally of a whole box.
"""
