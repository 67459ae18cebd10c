"""From the curves and the survey to regions. Nothing new is computed here.

`rule` says what a site's findings mean, and when a region is certain. On a line, `intervals` adds what
the sites have beyond the curves' claims to those claims. In a plane, the curves cut the box into `faces`,
`books` checks the change of the attractors across each curve, and `areas` names each face by its sites.
"""
