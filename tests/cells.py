"""Models of cells that several tests share."""

import eibif

# Tabak, Toporikova, Freeman and Bertram (2007). It has no leak, so far below rest nothing moves.
LACTOTROPH = eibif.Model(
    {
        "v": "-(calcium + (gk*n + 0.4/(1 + exp((-20 - v)/5.6)) + 1.7*c^2/(c^2 + 0.25))*(v + 75))/5",
        "n": "(1/(1 + exp((-5 - v)/10)) - n)/43",
        "c": "-0.01*(0.0015*calcium + 0.16*c)",
    },
    {"gk": 2},
    {"v": -60, "n": 0.1, "c": 0.1},
    definitions={"calcium": "2*(v - 50)/(1 + exp((-20 - v)/12))"},
)
