"""The lines of a case as loads on the structure."""

import numpy as np

from bodies.load import Load, Mount
from bodies.tendon import Tendon
from wavetank.case.schema import Case, refuse
from wavetank.errors import suggestion


def make_lines(case: Case) -> list[Load]:
    return [_tendon(case, name) for name in case.lines]


def _tendon(case: Case, name: str) -> Tendon:
    line, depth = case.lines[name], case.water.depth
    if line.body not in case.bodies:
        raise refuse(
            case, ("lines", name, "body"), f"is not a body of this case. {suggestion(line.body, case.bodies)}"
        )
    if line.anchor[2] < -depth * (1 + 1e-6):
        raise refuse(
            case,
            ("lines", name, "anchor"),
            f"lies under the seabed. Raise it to z = {-depth:g}, or deepen the water.",
        )
    span = np.linalg.norm(np.add(case.bodies[line.body].position, line.fairlead) - line.anchor)
    if span == 0:
        raise refuse(case, ("lines", name, "anchor"), "is at the fairlead. Give the anchor in world axes.")
    length = line.length or span / (1 + (line.pretension or 0) / line.EA)
    mounts = (
        Mount(np.array(line.fairlead), list(case.bodies).index(line.body)),
        Mount(np.array(line.anchor)),
    )
    return Tendon(name, mounts, *np.array([length, line.EA, line.damping, line.mass_per_length * length]))
