"""What to compute next, on a line or in a plane, within a budget.

`branches` follows all that continuation reaches on one line. `line` and `plane` let that and the survey
take turns: the curves give the survey its first solutions, and the survey shows the stable solutions
that no curve holds, and where its cells must be split. `crowds` tells beforehand whether a
network's rest states are too many to list, and `levels` follows where a measure has one value.
"""
