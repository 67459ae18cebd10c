"""Equations with one delay, `tau`. Each function also gets the states of that much earlier."""

from families.family import family


@family({"x": (0.2, 1.6)}, True, gain=(1.5, 2.2), tau=(0.2, 1.5))
def mackey_glass(t, state, past, gain=2, tau=1):
    return (gain * past[0] / (1 + past[0] ** 8) - state[0],)


@family({"x": (0.1, 2)}, True, r=(0.5, 1.7), tau=(0.5, 1.3))
def hutchinson(t, state, past, r=1.5, tau=1):
    return (r * state[0] * (1 - past[0]),)


@family({"m": (0.05, 3), "p": (0.05, 3)}, True, rate=(1, 6), tau=(0.2, 3))
def delayed_repressor(t, state, past, rate=4, tau=1.5):
    m, p = state
    return rate / (1 + past[1] ** 4) - m, m - p


@family({"x": (-1.5, 1.5)}, alpha=(0.3, 0.9), tau=(0.5, 4))
def suarez_schopf(t, state, past, alpha=0.7, tau=2):
    return (state[0] - state[0] ** 3 - alpha * past[0],)
