"""Chemical oscillators, reactors and gene circuits."""

from numpy import cos, exp

from families.family import family

LEVEL = (0.02, 5)


@family({"x": LEVEL, "y": LEVEL}, True, a=(0.5, 2), b=(0.5, 6))
def brusselator(t, state, a=1, b=3):
    x, y = state
    return a - (b + 1) * x + x**2 * y, b * x - x**2 * y


@family({"x": (0.1, 1.5), "y": (1, 4)}, force=(0.005, 0.15), omega=(0.3, 1.2), b=(1, 1.3))
def forced_brusselator(t, state, force=0.05, omega=0.8, b=1.2):
    x, y = state
    return 0.4 - (b + 1) * x + x**2 * y + force * cos(omega * t), b * x - x**2 * y


@family({"x": LEVEL, "y": LEVEL}, True, a=(0.02, 0.15), b=(0.1, 1.2))
def selkov(t, state, a=0.08, b=0.6):
    x, y = state
    return -x + a * y + x**2 * y, b - a * y - x**2 * y


@family({"u": (0.01, 1), "v": (0.01, 0.6)}, True, feed=(0.005, 0.08), kill=(0.03, 0.065))
def gray_scott(t, state, feed=0.03, kill=0.055):
    u, v = state
    return feed * (1 - u) - u * v**2, u * v**2 - (feed + kill) * v


@family({"x": (0.1, 8), "y": (1, 15)}, True, a=(4, 20), b=(0.5, 10))
def lengyel_epstein(t, state, a=10, b=3):
    x, y = state
    return a - x - 4 * x * y / (1 + x**2), b * x * (1 - y / (1 + x**2))


@family({"x": (0.005, 1), "z": (0.005, 0.5)}, True, f=(0.3, 3), eps=(0.03, 0.5))
def oregonator(t, state, f=1, eps=0.1):
    x, z = state
    return (x * (1 - x) - f * z * (x - 0.008) / (x + 0.008)) / eps, x - z


@family({"c": (0, 1), "u": (0, 7)}, damkohler=(0.02, 0.3), heat=(8, 16), cooling=(1, 3))
def stirred_tank(t, state, damkohler=0.1, heat=14, cooling=2):
    c, u = state
    reaction = damkohler * (1 - c) * exp(u)
    return reaction - c, heat * reaction - (1 + cooling) * u


@family({"u": (0.02, 10), "v": (0.02, 10)}, True, a=(0.5, 10), b=(0.5, 10), hill=(1.5, 4))
def toggle_switch(t, state, a=4, b=4, hill=2):
    u, v = state
    return a / (1 + v**hill) - u, b / (1 + u**hill) - v


@family(dict.fromkeys("xyz", (0.02, 10)), True, a=(1, 30), leak=(0, 0.5), decay=(0.5, 2))
def repressilator(t, state, a=10, leak=0.05, decay=1):
    x, y, z = state
    return a / (1 + z**3) + leak - decay * x, a / (1 + x**3) + leak - y, a / (1 + y**3) + leak - z


@family(dict.fromkeys("xyz", LEVEL), True, a=(0.5, 6), decay=(0.3, 1.5))
def goodwin(t, state, a=3, decay=0.8):
    x, y, z = state
    return a / (1 + z**12) - decay * x, x - y, y - z


@family({"x": LEVEL, "y": LEVEL}, True, a=(2, 8), basal=(0.02, 0.4), slow=(0.03, 0.4))
def activator_and_repressor(t, state, a=5, basal=0.1, slow=0.1):
    x, y = state
    return basal + a * x**2 / (1 + x**2) - x * (1 + y), slow * (x - y)


@family({"c": (0.02, 0.8), "h": (0.3, 1)}, True, ip3=(0.1, 1.2), pump=(0.05, 0.15))
def li_rinzel(t, state, ip3=0.5, pump=0.1):
    c, h = state
    opened = (ip3 / (ip3 + 0.13) * c / (c + 0.08234) * h) ** 3
    return (
        (6 * opened + 0.11) * (2 - 1.185 * c) - 0.9 * c**2 / (pump**2 + c**2),
        0.2 * (1.049 * (ip3 + 0.13) / (ip3 + 0.9434) * (1 - h) - c * h),
    )
