"""The kinds of curves and points, and the other words that describe a solution."""

from enum import IntEnum, StrEnum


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
    HET = "HET"  # heteroclinic cycle
    CPC = "CPC"  # cusp of cycles
    GPD = "GPD"  # generalised period doubling
    R1 = "R1"  # strong resonances
    R2 = "R2"
    R3 = "R3"
    R4 = "R4"
    CH = "CH"  # Chenciner
    LPNS = "LPNS"  # two bifurcations of one cycle at once
    LPPD = "LPPD"
    PDNS = "PDNS"
    NSNS = "NSNS"
    NSS = "NSS"  # homoclinic orbit to a neutral saddle
    NSF = "NSF"  # and to a neutral saddle-focus
    NCH = "NCH"  # non-central homoclinic orbit to a saddle-node

    def __repr__(self) -> str:
        return repr(self.value)


ORDINARY = (Kind.EQUILIBRIUM, Kind.CYCLE)
CONNECTING = (Kind.HOM, Kind.HET, Kind.NSS, Kind.NSF)  # orbits of infinite period
PERIODIC = (
    Kind.CYCLE, Kind.LPC, Kind.PD, Kind.NS, Kind.BPC, Kind.CPC, Kind.GPD, Kind.R1, Kind.R2, Kind.R3,
    Kind.R4, Kind.CH, Kind.LPNS, Kind.LPPD, Kind.PDNS, Kind.NSNS, *CONNECTING,
)  # fmt: skip


class Stability(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    UNKNOWN = "unknown"


class Limit(StrEnum):
    """What a homoclinic orbit tends to, or what a fold lies on."""

    SADDLE = "saddle"
    SADDLE_NODE = "saddle-node"
    CORNER = "at a corner"
    LOOP = "SNIC"


class AttractorKind(StrEnum):
    REST = "rest"
    CYCLE = "cycle"
    TORUS = "torus"
    CHAOS = "chaos"
    HETEROCLINIC = "heteroclinic"
    NEUTRAL = "neutral"
    UNSETTLED = "unsettled"


class Fate(IntEnum):
    """What became of an orbit, or what Newton's method found. Saved diagrams hold these numbers."""

    UNSETTLED = 0  # nothing can be said yet
    REST = 1
    CYCLE = 2
    TORUS = 3  # a lasting motion that does not close, and whose neighbours neither come nor go
    CHAOS = 4
    HETEROCLINIC = 5
    NEUTRAL = 6  # it does not attract: one of a continuum, or a motion that keeps volume
    ESCAPED = 7  # it leaves the bounds or the equations' domain, or grows without limit
    REPELLER = 8  # an unstable equilibrium, of any type
    HALTED = 9  # a condition has switched a state off, or it stands still where it is no rest
    HELD = 10  # it comes back to a saddle so nearly that rounding decides when it leaves
    TRANSIENT = 11  # it stands beside chaos that may not last, and that no work was left to test

    @property
    def kind(self) -> AttractorKind:
        """Its name for users. An escape and a repeller have none."""
        return AttractorKind[self.name]


ATTRACTORS = (Fate.REST, Fate.CYCLE, Fate.TORUS, Fate.CHAOS, Fate.HETEROCLINIC)
SOLVABLE = (Fate.REST, Fate.CYCLE)  # the attractors that Newton's method gives exactly
HELD_BY_ROUNDING = (
    "orbits come nearer to saddles than doubles can hold: the attractor is a very long cycle, "
    "or a heteroclinic one"
)
