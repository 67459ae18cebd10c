"""Neurons, bursters and neural populations."""

from numpy import cos, cosh, exp, pi, tanh

from families.family import family

GATE = (0.01, 0.9)
RATE, VOLTAGE = (0.005, 2), (-3, 1)


@family({"v": (-2.5, 2.5), "w": (-1, 2)}, i=(-0.5, 2), a=(0, 1), b=(0.3, 2.5), eps=(0.05, 0.4))
def fitzhugh_nagumo(t, state, i=0.5, a=0.7, b=0.8, eps=0.08):
    v, w = state
    return v - v**3 / 3 - w + i, eps * (v + a - b * w)


@family({"v": (-80, 50), "w": GATE}, i=(0, 150), v3=(0, 20), phi=(0.03, 0.3), g_ca=(3, 6))
def morris_lecar(t, state, i=60, v3=12, phi=0.067, g_ca=4):
    v, w = state
    calcium = g_ca / 2 * (1 + tanh((v + 1.2) / 18)) * (v - 120)
    return (
        (i - calcium - 8 * w * (v + 84) - 2 * (v + 60)) / 20,
        phi * ((1 + tanh((v - v3) / 17.4)) / 2 - w) * cosh((v - v3) / 34.8),
    )


@family({"v": (-80, 50), "w": GATE, "s": GATE}, i=(20, 130), g=(0, 3), reversal=(-80, 10))
def morris_lecar_with_autapse(t, state, i=60, g=1, reversal=0):
    v, w, s = state
    calcium = 2 * (1 + tanh((v + 1.2) / 18)) * (v - 120)
    return (
        (i - calcium - 8 * w * (v + 84) - 2 * (v + 60) - g * s * (v - reversal)) / 20,
        0.067 * ((1 + tanh((v - 12) / 17.4)) / 2 - w) * cosh((v - 12) / 34.8),
        (1 - s) / (1 + exp(-v / 4)) - s / 10,
    )


@family({"v": (-85, 10), "n": GATE}, i=(-10, 80), half=(-46, -24), tau=(0.14, 1.2))
def persistent_sodium(t, state, i=5, half=-25, tau=1):
    v, n = state
    sodium = 20 * (v - 60) / (1 + exp((-20 - v) / 15))
    return i - 8 * (v + 80) - sodium - 10 * n * (v + 90), (1 / (1 + exp((half - v) / 5)) - n) / tau


@family({"v": (-75, 30), "m": GATE, "h": GATE, "n": GATE}, i=(0, 30), g_k=(20, 45), e_k=(-82, -65))
def hodgkin_huxley(t, state, i=8, g_k=36, e_k=-77):
    v, m, h, n = state
    return (
        i - 120 * m**3 * h * (v - 50) - g_k * n**4 * (v - e_k) - 0.3 * (v + 54.4),
        0.1 * (v + 40) / (1 - exp(-(v + 40) / 10)) * (1 - m) - 4 * exp(-(v + 65) / 18) * m,
        0.07 * exp(-(v + 65) / 20) * (1 - h) - h / (1 + exp(-(v + 35) / 10)),
        0.01 * (v + 55) / (1 - exp(-(v + 55) / 10)) * (1 - n) - 0.125 * exp(-(v + 65) / 80) * n,
    )


@family({"x": (-2, 2), "y": (-12, 1), "z": (0, 4)}, i=(1, 4), b=(2.6, 3.3), r=(0.005, 0.03))
def hindmarsh_rose(t, state, i=2, b=3, r=0.01):
    x, y, z = state
    return y - x**3 + b * x**2 - z + i, 1 - 5 * x**2 - y, r * (4 * (x + 1.6) - z)


@family({"v": (-75, 0), "n": GATE, "m": (0, 0.1)}, i=(3, 12), g_m=(2, 8), slow=(10, 30))
def sodium_burster(t, state, i=5, g_m=5, slow=20):
    v, n, m = state
    sodium = 20 * (v - 60) / (1 + exp((-20 - v) / 15))
    return (
        i - 8 * (v + 80) - sodium - (9 * n + g_m * m) * (v + 90),
        (1 / (1 + exp((-25 - v) / 5)) - n) / 0.152,
        (1 / (1 + exp((-20 - v) / 5)) - m) / slow,
    )


@family({"e": (0, 1), "i": (0, 1)}, p=(-6, 4), q=(-10, 0), w_ee=(6, 18), tau=(0.5, 3))
def wilson_cowan(t, state, p=-2, q=-5, w_ee=12, tau=1):
    e, i = state
    return (
        -e + 1 / (1 + exp(-(w_ee * e - 10 * i + p))),
        (-i + 1 / (1 + exp(-(10 * e - 2 * i + q)))) / tau,
    )


@family({"e": (0, 1), "i": (0, 1)}, force=(0.1, 1.5), omega=(0.6, 3), p=(-4, 0))
def forced_wilson_cowan(t, state, force=0.5, omega=1.5, p=-2):
    e, i = state
    drive = p + force * cos(omega * t)
    return -e + 1 / (1 + exp(-(12 * e - 10 * i + drive))), -i + 1 / (1 + exp(5 - 10 * e + 2 * i))


@family(dict.fromkeys(["u", "a", "v", "b"], (0, 1)), i=(0, 2), beta=(0.5, 1.5), g=(0.3, 0.8))
def rivalry(t, state, i=0.8, beta=1.1, g=0.5):
    u, a, v, b = state
    return (
        -u + 1 / (1 + exp(-(i - beta * v - g * a - 0.2) * 10)),
        (u - a) / 20,
        -v + 1 / (1 + exp(-(i - beta * u - g * b - 0.2) * 10)),
        (v - b) / 20,
    )


@family(
    {"r_e": RATE, "v_e": VOLTAGE, "r_i": RATE, "v_i": VOLTAGE},
    "r_e r_i",
    eta_e=(-1.5, 1.5),
    eta_i=(-8, -2),
    j_ei=(5, 25),
    j_ie=(1, 8),
    j_ee=(0, 8),
)
def qif_network(
    t, state, delta_e=0.05, eta_e=0.5, delta_i=0.5, eta_i=-4, j_ei=20, j_ie=5, j_ii=0.5, tau=14,
    j_ee=3,
):  # fmt: skip
    r_e, v_e, r_i, v_i = state
    return (
        (delta_e / pi + 2 * r_e * v_e) / tau,
        (eta_e + v_e**2 - (pi * r_e) ** 2 - j_ie * r_i + j_ee * r_e) / tau,
        (delta_i / pi + 2 * r_i * v_i) / tau,
        (eta_i + v_i**2 - (pi * r_i) ** 2 + j_ei * r_e - j_ii * r_i) / tau,
    )


@family({"r": RATE, "v": VOLTAGE, "s": RATE}, "r s", j=(1, 30), tau=(0.1, 3), delta=(0.03, 0.3))
def qif_with_synapse(t, state, j=10, tau=0.5, delta=0.1):
    r, v, s = state
    return delta / pi + 2 * r * v, v**2 + 1 - (pi * r) ** 2 - j * s, (r - s) / tau


@family({"r": RATE, "v": VOLTAGE}, "r", eta=(-2, 3), g=(0, 4), j=(-5, 8))
def qif_with_gap_junctions(t, state, eta=1, g=2.5, j=0):
    r, v = state
    return 1 / pi + 2 * r * v - g * r, v**2 + eta - (pi * r) ** 2 + j * r
