"""The kinds of curves and points, and the other words that describe a solution."""

from enum import StrEnum


class Kind(StrEnum):
    """What a curve consists of, or what a point is. Members compare equal to their strings."""

    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    H = "H"  # Hopf
    LP = "LP"  # fold
    BP = "BP"  # branch point
    CP = "CP"  # cusp
    BT = "BT"  # Bogdanov-Takens
    GH = "GH"  # generalised Hopf
    ZH = "ZH"  # zero-Hopf
    HH = "HH"  # double Hopf
    LPC = "LPC"  # fold of cycles
    PD = "PD"  # period doubling
    NS = "NS"  # Neimark-Sacker
    BPC = "BPC"  # branch point of cycles
    HOM = "HOM"  # homoclinic orbit

    def __repr__(self) -> str:
        return repr(self.value)


ORDINARY = (Kind.EQUILIBRIUM, Kind.CYCLE)
PERIODIC = (Kind.CYCLE, Kind.LPC, Kind.PD, Kind.NS, Kind.BPC, Kind.HOM)


class Stability(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    UNKNOWN = "unknown"


class Limit(StrEnum):
    """What a homoclinic orbit tends to, or what a fold lies on."""

    SADDLE = "saddle"
    SADDLE_NODE = "saddle-node"
    CORNER = "at a corner"


class AttractorKind(StrEnum):
    REST = "rest"
    CYCLE = "cycle"
    TORUS = "torus"
    CHAOS = "chaos"
    HETEROCLINIC = "heteroclinic"
    UNSETTLED = "unsettled"
