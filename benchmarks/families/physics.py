"""Lasers, circuits, convection, and forced and coupled oscillators."""

from numpy import cos

from families.family import family

SWING = (-2, 2)


@family({"x": (-20, 20), "y": (-25, 25), "z": (0, 50)}, rho=(0.5, 60), sigma=(6, 14), b=(1.5, 3))
def lorenz(t, state, rho=28, sigma=10, b=2.667):
    x, y, z = state
    return sigma * (y - x), x * (rho - z) - y, x * y - b * z


@family({"x": (-6, 6), "y": (-6, 6), "z": (0, 1)}, a=(0.05, 0.3), b=(0.15, 1), c=(2, 7))
def rossler(t, state, a=0.2, b=0.2, c=4):
    x, y, z = state
    return -y - z, x + a * y, b + z * (x - c)


@family(dict.fromkeys("xyz", SWING), f=(1, 8), g=(0.1, 1.6))
def lorenz_84(t, state, f=4, g=1):
    x, y, z = state
    return -(y**2) - z**2 + (f - x) / 4, x * y - 4 * x * z - y + g, 4 * x * y + x * z - z


@family({"x": (-1.2, 1.2), "y": (-0.3, 0.3), "z": (-1.2, 1.2)}, alpha=(5, 10.5), beta=(14, 18))
def cubic_chua(t, state, alpha=8, beta=16):
    x, y, z = state
    return alpha * (y - x**3 + 0.143 * x), x - y + z, -beta * y


@family({"x": SWING, "y": SWING, "n": (-0.5, 0.5)}, kappa=(0.01, 0.4), detuning=(-0.8, 0.8))
def injected_laser(t, state, kappa=0.1, detuning=0.2):
    x, y, n = state
    turning = n - detuning
    return (
        kappa + n * x / 2 - turning * y,
        n * y / 2 + turning * x,
        -0.07 * n - (1 + 0.03 * n) * (x**2 + y**2 - 1),
    )


@family({"i": (0.01, 5), "g": (1, 8), "q": (0.5, 6)}, True, pump=(5, 9), rate=(0.04, 0.2))
def laser_with_absorber(t, state, pump=7, rate=0.08):
    i, g, q = state
    return (g - q - 1) * i + 1e-4, rate * (pump - g - g * i), rate * (5.8 - q - 1.8 * q * i)


@family({"x": SWING, "y": SWING}, force=(0.1, 0.5), omega=(0.8, 1.5), damping=(0.2, 0.5))
def double_well(t, state, force=0.3, omega=1.2, damping=0.3):
    x, y = state
    return y, x - x**3 - damping * y + force * cos(omega * t)


@family({"x": (-3, 3), "y": (-4, 4)}, force=(0.1, 1.5), omega=(0.6, 2.2), damping=(0.1, 0.4))
def hardening_spring(t, state, force=0.6, omega=1.4, damping=0.2):
    x, y = state
    return y, -x - x**3 - damping * y + force * cos(omega * t)


@family({"x": (-3, 3), "y": (-3, 3)}, force=(0.2, 2), omega=(0.6, 1.6), mu=(0.3, 1.5))
def forced_van_der_pol(t, state, force=1, omega=1.1, mu=1):
    x, y = state
    return y, mu * (1 - x**2) * y - x + force * cos(omega * t)


@family({"x": SWING, "y": SWING}, depth=(0.1, 1), omega=(1.5, 2.6), damping=(0.1, 0.3))
def parametric_oscillator(t, state, depth=0.6, omega=2, damping=0.15):
    x, y = state
    return y, -(1 + depth * cos(omega * t)) * x - damping * y - x**3


@family(dict.fromkeys("xyuv", (-3, 3)), coupling=(0.05, 1.5), stiffness=(1, 4), mu=(0.3, 1))
def coupled_van_der_pol(t, state, coupling=0.4, stiffness=1.5, mu=0.5):
    x, y, u, v = state
    return (
        y,
        mu * (1 - x**2) * y - x + coupling * (v - y),
        v,
        mu * (1 - u**2) * v - stiffness * u + coupling * (y - v),
    )


@family({"x": (-3, 3), "y": (-3, 3)}, a=(-0.6, 0.4), b=(-0.5, 2))
def hard_excitation(t, state, a=-0.1, b=1):
    x, y = state
    return y, (a + b * x**2 - x**4 / 2) * y - x


@family({"x": SWING, "y": SWING}, a=(-1, 1.5), b=(-0.5, 1.5), tilt=(-0.2, 0.2))
def takens_oscillator(t, state, a=0.8, b=0.7, tilt=0.03):
    x, y = state
    return y, tilt + a * x + b * y - x**3 - x**2 * y
