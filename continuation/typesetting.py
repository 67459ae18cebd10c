"""Names as mathematics, in the notation that matplotlib and LaTeX share."""

import re
import unicodedata

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|"
    "upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)
_IONS = "Na|Ca|Cl|K"  # which, with what follows them, are an index even without an underscore
_NAME = re.compile(
    rf"({_GREEK}|[A-Za-z])(?:_([A-Za-z0-9]+)|"
    rf"([0-9]+|(?<=[a-z])[A-Z][A-Za-z0-9]{{0,3}}|(?:{_IONS})\w{{0,2}}))?"
    r"(?:\[([0-9,]+)\])?"
)


def math_name(name: str) -> str:
    """`J_EI`, `Δ_E`, `gNa`, `k7`, `r[0]` or `re(z)` as mathematics. Any other name stays plain text."""
    if part := re.fullmatch(r"(re|im)\((.*)\)", name):
        return f"{part[1].capitalize()} {math_name(part[2])}"
    match = _NAME.fullmatch(_spelled(name[:1]) + name[1:])
    if not match:
        return name.replace("$", r"\$")
    head, suffix = "\\" * (len(match[1]) > 1) + match[1], match[3]
    suffix = rf"\mathrm{{{suffix}}}" if suffix and not suffix.isdigit() else suffix
    index = ",".join(filter(None, [match[2], suffix, match[4]]))
    return f"${head}_{{{index}}}$" if index else f"${head}$"


def _spelled(letter: str) -> str:
    """A Greek letter by its name, and any other as it is."""
    words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split() if letter else []
    if words[:1] != ["GREEK"]:
        return letter
    return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()


def point_name(label: str) -> str:
    return label.replace("H+", "H$^+$").replace("H-", "H$^-$")
