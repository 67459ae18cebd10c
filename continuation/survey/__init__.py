"""The attractors all over a box, by integration. It knows nothing of curves but the solutions it is given.

A `Survey` keeps a tally of the *sites* of a grid. Each site runs a few fresh orbits, and `handing` gives
it whatever a neighbour or a curve has that it lacks, until nothing new is found. `mirrors` adds the images
under a symmetry. An orbit that wanders for a while before it settles has made a *detour*, from which further
orbits start. All those orbits share one ensemble, in `running`. A *cell* of the grid has sites at its
corners, and is split where those differ; the searches say where that is. `patches` joins the findings of
one attractor at neighbouring sites. At the end, `scrutiny`, `crises` and `escapes` put tori and chaos to
harder tests, and `slow_orbits` goes on with the orbits that have not settled. `basins` sorts a grid of
starts in place of one of parameters.
"""
