"""Bodies and lines assembled into one structure, with its release and its linear model."""

import dataclasses
from typing import NamedTuple

import numpy as np
from manifold3d import Manifold

from bodies import modes
from bodies.frames import MODES, symmetric_modes
from bodies.load import Load
from bodies.structure import Drive, Structure
from bodies.tendon import Tendon
from solvers.world import World
from wavetank.case.schema import Case, Key, filled, refuse
from wavetank.plan import hulls, moorings

_FORCED_RAMP = 2  # periods
_TO_SI = np.array([1, 1, 1, np.pi / 180, np.pi / 180, np.pi / 180])


class Floaters(NamedTuple):
    structure: Structure
    solids: list[Manifold]  # the hulls in body axes
    linear: modes.Linearised  # about the position of rest

    def firsts(self) -> list[int]:
        """The number of each body's first coordinate."""
        return [own[0] for _, own in self.structure.split(np.arange(len(self.structure.free)))]

    def labels(self) -> list[str]:
        return [
            f"{body.name}.{name if name in MODES else 'tower.' + name}"
            for body in self.structure.bodies
            for name in body.coordinates
        ]


def make_structure(case: Case, world: World, others: list[Load]) -> tuple[Case, Floaters | None]:
    """`others` are the loads besides the moorings."""
    loads = moorings.make_lines(case) + others
    if not case.bodies:
        return case, None
    bodies, solids = zip(*(hulls.make_body(case, name) for name in case.bodies), strict=True)
    case = filled(case, _defaults(case, loads))
    columns = np.hstack([_coordinates(case, body.name, len(body.coordinates)) for body in bodies])
    structure = Structure(bodies, tuple(loads), columns[0] > 0, columns[1], Drive(*columns[2:]))
    linear = modes.linearise(structure, world, np.zeros_like(structure.start), list(solids))
    return case, tune_towers(case, Floaters(structure, list(solids), linear))


def _defaults(case: Case, loads: list[Load]) -> dict[Key, object]:
    defaults: dict[Key, object] = {}
    for number, (name, body) in enumerate(case.bodies.items()):
        defaults["bodies", name, "free"] = body.free_modes
        for mode, swing in body.forced.items():
            defaults["bodies", name, "forced", mode, "ramp"] = _FORCED_RAMP * swing.period
        tendons = [load for load in loads if isinstance(load, Tendon) and load.mounts[0].body == number]
        aside = np.array([body.initial.get("surge", 0), body.initial.get("sway", 0), 0])
        if tendons and aside.any() and "heave" in body.free_modes:
            # A hull pulled aside on upright tendons sinks; held level, it would be released with a violent jerk.
            spans = np.array([body.position + t.mounts[0].point - t.mounts[1].point for t in tendons])
            room = np.sum(spans**2, axis=1) - np.sum((spans + aside)[:, :2] ** 2, axis=1)
            if (room > 0).all() and (spans[:, 2] > 0.95 * np.linalg.norm(spans, axis=1)).all():
                defaults["bodies", name, "initial", "heave"] = float(np.mean(np.sqrt(room) - spans[:, 2]))
    return defaults


def _coordinates(case: Case, name: str, count: int) -> np.ndarray:
    """(6, count) for each coordinate of a body: free, start, and the four numbers of its drive."""
    body, possible = case.bodies[name], symmetric_modes(hulls.planes_of(case))
    columns = np.zeros((6, count))
    columns[0, :6] = hulls.free_modes(case, body)
    columns[0, 6:] = np.tile(possible[3:5], (count - 6) // 2)
    for i, mode in enumerate(MODES):
        for key, given in (("initial", body.initial), ("forced", body.forced)):
            if given.get(mode) and not possible[i]:  # type: ignore[call-overload]
                raise refuse(
                    case,
                    ("bodies", name, key, mode),
                    "is out of the plane of a 2-D tank. Use surge, heave or pitch.",
                )
        columns[1, i] = body.initial.get(mode, 0) * _TO_SI[i]  # type: ignore[call-overload]
        if swing := body.forced.get(mode):  # type: ignore[call-overload]
            columns[2:, i] = (
                swing.amplitude * _TO_SI[i],
                2 * np.pi / swing.period,
                np.radians(swing.phase),
                swing.ramp,
            )
    return columns


def tune_towers(case: Case, floaters: Floaters) -> Floaters:
    """Give each hinge the stiffness that its frequency asks for, and the damping that its ratio asks for."""
    structure, linear = floaters.structure, floaters.linear
    M, K, bodies = linear.statics.M + linear.A, linear.K.copy(), list(structure.bodies)
    for number, (body, first) in enumerate(zip(structure.bodies, floaters.firsts(), strict=True)):
        table = case.bodies[body.name].tower
        if table is None or body.tower is None or table.EI is not None:
            continue
        hinge = first + 7
        moving = np.append(first + np.flatnonzero(structure.free[first : first + 6]), hinge)
        block, k = np.ix_(moving, moving), table.stiffness
        if k is None:
            # The spring that makes K + k e e^T - omega^2 M singular.
            k = -1 / np.linalg.inv(K[block] - (table.angular_frequency or 0) ** 2 * M[block])[-1, -1]
            if not k > 0:
                raise refuse(
                    case,
                    ("bodies", body.name, "tower", "angular_frequency"),
                    "is more than the tower reaches on this floater even with a rigid hinge. Lower it, or give stiffness.",
                )
            K[[hinge - 1, hinge], [hinge - 1, hinge]] += k
        found = modes.modes(M[block], K[block], np.ones(len(moving), bool))
        squares = np.maximum(np.abs(found.omega_squared), 1e-12)
        omega = table.angular_frequency or np.sqrt(
            squares[np.argmax(found.shapes[-1] ** 2 / squares * (squares > 1e-6))]
        )
        tower = dataclasses.replace(
            body.tower, stiffness=np.full(2, k), damping=np.full(2, 2 * table.damping_ratio * k / omega)
        )
        bodies[number] = dataclasses.replace(body, tower=tower)
    return floaters._replace(
        structure=dataclasses.replace(structure, bodies=tuple(bodies)), linear=linear._replace(K=K)
    )
