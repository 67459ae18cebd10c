"""Predators, food chains, competitors and epidemics."""

from numpy import cos

from families.family import family

UNIT = (0.01, 1)


@family({"x": (0.05, 5), "y": (0.05, 4)}, True, k=(0.5, 6), m=(0.2, 0.7))
def rosenzweig_macarthur(t, state, k=3, m=0.5):
    x, y = state
    eaten = x * y / (1 + x)
    return x * (1 - x / k) - eaten, eaten - m * y


@family(
    {"x": (0.1, 60), "y": (0.1, 15)}, True, alpha=(0.1, 0.6), delta=(0.03, 0.4), eps=(0.01, 0.08)
)
def bazykin(t, state, alpha=0.3, delta=0.15, eps=0.03):
    x, y = state
    eaten = x * y / (1 + alpha * x)
    return x - eaten - eps * x**2, eaten - y - delta * y**2


@family({"x": (0.05, 1.2), "y": (0.005, 0.3)}, True, threshold=(0.1, 0.4), m=(0.4, 1.2))
def allee_prey(t, state, threshold=0.2, m=0.7):
    x, y = state
    return x * (x - threshold) * (1 - x) - x * y, y * (x - m)


@family({"x": (0.05, 8), "y": (0.05, 6)}, True, k=(1, 8), m=(0.2, 0.45), b=(0.2, 0.8))
def group_defence(t, state, k=4, m=0.35, b=0.5):
    x, y = state
    eaten = x * y / (1 + x + b * x**2)
    return x * (1 - x / k) - eaten, eaten - m * y


@family({"x": (0.05, 20)}, True, r=(0.1, 0.8), k=(3, 20))
def spruce_budworm(t, state, r=0.5, k=10):
    (x,) = state
    return (r * x * (1 - x / k) - x**2 / (1 + x**2),)


@family({"x": UNIT, "y": (0.01, 0.5), "z": (5, 12)}, True, b=(2, 3.2), d=(0.008, 0.016))
def hastings_powell(t, state, b=2.5, d=0.01):
    x, y, z = state
    low, high = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
    return x * (1 - x) - low, low - high - 0.4 * y, high - d * z


@family({"x": UNIT, "y": UNIT}, True, a=(0.3, 2), b=(0.3, 2), r=(0.5, 2))
def competition(t, state, a=1.3, b=0.7, r=1):
    x, y = state
    return x * (1 - x - a * y), r * y * (1 - y - b * x)


@family(dict.fromkeys("xyz", UNIT), True, a=(0.3, 1.4), b=(1.05, 2), inflow=(0.0005, 0.01))
def cyclic_competition(t, state, a=0.8, b=1.4, inflow=0.002):
    x, y, z = state
    return (
        x * (1 - x - a * y - b * z) + inflow,
        y * (1 - y - a * z - b * x) + inflow,
        z * (1 - z - a * x - b * y) + inflow,
    )


@family({"x": UNIT, "y": UNIT}, True, season=(0, 0.7), omega=(0.3, 1.2), half=(0.25, 0.5))
def seasonal_predator(t, state, season=0.3, omega=0.6, half=0.35):
    x, y = state
    eaten = x * y / (half + x)
    return x * (1 + season * cos(omega * t) - x) - eaten, eaten - 0.5 * y


@family({"s": (0.1, 12), "i": (0.01, 5)}, True, beta=(0.01, 0.12), cure=(0.2, 3), delay=(0.5, 4))
def epidemic_with_treatment(t, state, beta=0.05, cure=1.5, delay=2):
    s, i = state
    return 1 - 0.1 * s - beta * s * i, beta * s * i - 0.2 * i - cure * i / (1 + delay * i)
