"""Small models whose bifurcations are known in closed form."""

from eibif import Model


def bautin(**parameters):
    """r' = r (a + b r^2 - r^4), at unit angular speed. Cycles fold on a = -b^2/4."""
    return Model(
        {"x": "g*x - y", "y": "x + g*y"},
        {"a": -0.5, "b": 1.0} | parameters,
        definitions={"s": "x^2 + y^2", "g": "a + b*s - s^2"},
    )


def with_cycle(equations, **parameters):
    """The stable unit circle (x, y) = (cos t, sin t), driving further equations."""
    circle = {"x": "x*(1 - x^2 - y^2) - y", "y": "x + y*(1 - x^2 - y^2)"}
    return Model(circle | equations, parameters, {"x": 1})


def twisted(**parameters):
    """A frame that turns half as fast as the circle, in which u' = (a + b) u - u^3 and v' = -v."""
    rate = "((a + b - 1)/2 - u^2 - v^2)"
    return with_cycle(
        {
            "u": f"{rate}*u + (a + b + 1)/2*(x*u + y*v) - v/2",
            "v": f"{rate}*v + (a + b + 1)/2*(y*u - x*v) + u/2",
        },
        **{"a": -0.3, "b": 0.0} | parameters,
    )


def only(points, kind):
    (point,) = [p for p in points if p.kind == kind]
    return point
