"""All that users get back, and the engine's own records behind it.

| Users see | The engine works with | From the first to the second | and back   |
|-----------|-----------------------|------------------------------|------------|
| Point     | Record                | record_of                    | point_of   |
| Orbit     | Profile               |                              |            |
| Curve     | Branch                | branch_of                    | Curve(...) |
| End       | Ending                |                              |            |
| Diagram   | its Frame             | frame_of                     |            |

The left column is the public interface, and stays as released. The rest may change freely.
"""
